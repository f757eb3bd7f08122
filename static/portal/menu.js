// Closes an open group of the admin's menu when attention moves on. The menu works without this.
"use strict";

function closeGroupsBeside(element) {
  for (const group of document.querySelectorAll("#sections details[open]")) {
    if (!group.contains(element)) group.open = false;
  }
}

document.addEventListener("click", (event) => closeGroupsBeside(event.target));
document.addEventListener("focusin", (event) => closeGroupsBeside(event.target));
document.addEventListener("keydown", (event) => {
  const group = event.key === "Escape" && document.querySelector("#sections details[open]");
  if (group) {
    group.open = false;
    group.querySelector("summary").focus();
  }
});
