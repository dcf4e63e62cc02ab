// A button that hands text from the kernel to the user: to the clipboard, or as a download.
// `feed` is put in front of this file by scripted.py.

async function copy(text, host) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Pages served without TLS, and some editors, have only the older way.
    const area = host.appendChild(document.createElement("textarea"));
    area.value = text;
    area.select();
    const done = document.execCommand("copy");
    area.remove();
    return done;
  }
}

function download(text, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function render({ model, el }) {
  const [text, filename] = [await feed(model, "text"), await feed(model, "filename")];
  const button = el.appendChild(document.createElement("button"));
  button.className = "jupyter-widgets jupyter-button widget-button";
  button.style.width = "auto";
  button.textContent = model.get("label");
  button.addEventListener("click", async () => {
    if (filename.get("value")) return download(text.get("value"), filename.get("value"));
    button.textContent = (await copy(text.get("value"), el)) ? "Copied" : "Select the text to copy it";
    setTimeout(() => (button.textContent = model.get("label")), 2500);
  });
}

export default { render };
