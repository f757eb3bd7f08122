// Keeps the element marked data-live up to date, and loads the page anew once that mark is gone.

async function follow() {
  const shown = document.querySelector("[data-live]");
  if (!shown) return;
  try {
    const response = await fetch(location.href);
    if (response.status < 500) {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const fresh = page.querySelector("[data-live]");
      if (!fresh) return location.reload();
      shown.replaceChildren(...fresh.childNodes);
    }
  } catch {
    // The server may be restarting. The work goes on without it.
  }
  setTimeout(follow, 1000);
}

setTimeout(follow, 500);
