// Says why a passkey prompt ended without a passkey. allauth would tell only the console.

document.addEventListener("allauth.error", (event) => {
  const notice = document.getElementById("passkey-failure");
  const { cancelled, duplicate, other } = notice.dataset;
  const texts = { NotAllowedError: cancelled, AbortError: cancelled, InvalidStateError: duplicate };
  notice.textContent = texts[event.detail.exception.name] ?? other;
  notice.hidden = false;
  notice.scrollIntoView({ block: "nearest" });
});
