// A button for each kind of file. Python makes the file when it is asked, and sends its bytes.

function render({ model, el }) {
  let waiting = null; // the button that was pressed in this view
  function update() {
    el.replaceChildren();
    for (const [label, suffix] of model.get("kinds")) {
      const button = Object.assign(document.createElement("button"), {
        className: "jupyter-widgets jupyter-button widget-button",
        textContent: label,
        disabled: model.get("disabled"),
        onclick() {
          waiting = button;
          button.disabled = true;
          model.send({ suffix });
        },
      });
      el.appendChild(button);
    }
  }
  model.on("change:kinds", update);
  model.on("change:disabled", update);
  model.on("msg:custom", ({ name }, buffers) => {
    if (waiting && name) {
      const href = URL.createObjectURL(new Blob(buffers));
      Object.assign(document.createElement("a"), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    }
    waiting = null;
    update();
  });
  update();
}

export default { render };
