// A button that hands text from the kernel to the user: to the clipboard, or as a download.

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

function render({ model, el }) {
  const button = el.appendChild(document.createElement("button"));
  button.className = "jupyter-widgets jupyter-button widget-button";
  button.style.width = "auto";
  button.textContent = model.get("label");
  button.addEventListener("click", async () => {
    if (model.get("filename")) return download(model.get("text"), model.get("filename"));
    button.textContent = (await copy(model.get("text"), el)) ? "Copied" : "Select the text to copy it";
    setTimeout(() => (button.textContent = model.get("label")), 2500);
  });
}

export default { render };
