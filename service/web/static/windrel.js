// Comforts only: every page but the API reference works without this script.
"use strict";

const REFRESH_MS = 700;

// Changes only what differs, so that the focus stays and a click is not lost.
function mend(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const alike = old.nodeName === fresh.nodeName && old.id === fresh.id && old.childNodes.length === fresh.childNodes.length;
  if (!alike || old.nodeType !== Node.ELEMENT_NODE) return old.replaceWith(document.importNode(fresh, true));
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  [...old.childNodes].forEach((child, index) => mend(child, fresh.childNodes[index]));
}

async function follow() {
  const stalled = Object.assign(document.createElement("p"), { className: "error", role: "alert" });
  for (let live; (live = document.querySelector("#live[data-from]")); ) {
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS * (stalled.isConnected || "idle" in live.dataset ? 5 : 1)));
    if (document.hidden) continue;
    try {
      const reply = await fetch(live.dataset.from);
      if (!reply.ok) throw new Error((await reply.json()).detail);
      mend(live, new DOMParser().parseFromString(await reply.text(), "text/html").getElementById("live"));
      stalled.remove();
    } catch (error) {
      stalled.textContent = `✕ What is shown may be out of date: ${error.message}`;
      live.before(stalled);
    }
  }
}

// A large farm's slow part follows its page. Without this script it is a link to a page of its own.
async function fetchPart(link) {
  const place = link.closest("#part");
  place.ariaBusy = "true";
  try {
    const reply = await fetch(link.href);
    if (!reply.ok) throw new Error((await reply.json()).detail);
    place.replaceWith(new DOMParser().parseFromString(await reply.text(), "text/html").getElementById("part"));
  } catch (error) {
    place.ariaBusy = "false";
    link.after(` ✕ It could not be loaded: ${error.message}`);
  }
}

function showFault(editor, link) {
  editor.focus();
  editor.setSelectionRange(link.dataset.start, link.dataset.end);
  editor.scrollTop = (link.dataset.line - 3) * parseFloat(getComputedStyle(editor).lineHeight);
}

const editor = document.getElementById("body");
editor?.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) editor.form.requestSubmit();
});
editor?.addEventListener("input", () => {
  const command = document.querySelector(".command");
  const line = editor.value.split("\n").map((row) => row.trim()).join(" ").trim();
  command.textContent = `${command.textContent.split(" --data-raw ")[0]} --data-raw '${line.replaceAll("'", `'"'"'`)}'`;
});
for (const link of document.querySelectorAll("a[data-start]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    showFault(editor, link);
  });
}

const reference = document.getElementById("reference");
if (reference) {
  SwaggerUIBundle({ url: reference.dataset.document, dom_id: "#reference", validatorUrl: null, defaultModelsExpandDepth: 0 });
}
document.querySelectorAll("a[data-part]").forEach(fetchPart);
follow();
