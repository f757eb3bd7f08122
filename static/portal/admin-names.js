// Names for screen readers, which the stock admin leaves off some of its controls.

function name(control, text) {
  if (text?.trim()) control.setAttribute("aria-label", text.trim());
}

function nameAll() {
  for (const control of document.querySelectorAll(".tabular td :is(input, select, textarea)")) {
    const { cellIndex } = control.closest("td");
    name(control, control.closest("table").tHead.rows[0].cells[cellIndex]?.textContent);
  }
  for (const control of document.querySelectorAll(".datetime input")) {
    name(control, control.previousSibling?.textContent);
  }
  for (const select of document.querySelectorAll("select.select2-hidden-accessible")) {
    const label = select.labels[0]?.textContent;
    const parts = select.nextElementSibling.querySelectorAll(".select2-selection, [role=textbox], input");
    for (const part of parts) name(part, label);
  }
  for (const cross of document.querySelectorAll("ul > .select2-selection__clear")) {
    cross.setAttribute("aria-hidden", "true");
  }
  const search = document.querySelector("#changelist-search");
  if (search) name(search.querySelector("#searchbar"), search.querySelector("[type=submit]").value);
}

// select2 builds its parts once the page is ready, and again with each choice.
new MutationObserver(nameAll).observe(document.getElementById("content"), { childList: true, subtree: true });
nameAll();
