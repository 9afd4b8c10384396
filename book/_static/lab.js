// The lab's editors and buttons. book/_ext/lab/ holds its markup, its worker and its Python.
(() => {
  "use strict";
  const lab = document.getElementById("icfa-lab");
  const [runButton, stopButton, bar, status, error, printed, figures] = [
    ".run", ".stop", "progress", "[role=status]", ".error", ".printed", ".figures",
  ].map((selector) => lab.querySelector(selector));
  const settings = JSON.parse(lab.querySelector(".form > script").textContent);
  let worker, sent;

  // Edits go to the browser's storage, which may be full or forbidden, and to `memory`.
  const memory = {};
  function remember(key, value) {
    memory[key] = value;
    try {
      localStorage.setItem(`icfa-lab:${key}`, value);
    } catch {
      status.textContent = "This browser will not store your edits, so copy them before you leave.";
    }
  }
  function recall(key) {
    try {
      return memory[key] ?? localStorage.getItem(`icfa-lab:${key}`);
    } catch {
      return null;
    }
  }

  // An editor keeps separate edits for each of its starting points.
  function addEditor(kind) {
    const box = lab.querySelector(`.editor[data-kind=${kind}]`);
    const [menu, reset, numbers, area] = box.querySelectorAll("select, button, .code > *");
    const starts = {};
    for (const block of lab.querySelectorAll(`.starts .${kind}`)) {
      const listing = block.parentElement;
      starts[listing.id] = block.querySelector("pre").textContent.trimEnd();
      menu.add(new Option(listing.querySelector(".caption-text").textContent, listing.id));
    }
    const plain = { wrap: "off", spellcheck: false, autocapitalize: "off", autocorrect: "off" };
    for (const [name, value] of Object.entries(plain)) area.setAttribute(name, value);

    function number(marked = 0) {
      const lines = area.value.split("\n").map((_, n) =>
        Object.assign(document.createElement(n + 1 === marked ? "mark" : "span"), { textContent: n + 1 }),
      );
      numbers.replaceChildren(...lines);
      area.rows = lines.length + 1; // and room for a scroll bar
    }
    function choose(id) {
      if (!Object.hasOwn(starts, id)) return false;
      menu.value = id;
      area.value = recall(id) ?? starts[id];
      number();
      return true;
    }
    const type = (text) => document.execCommand("insertText", false, text); // which can be undone

    menu.onchange = () => {
      choose(menu.value);
      remember(kind, menu.value);
    };
    area.oninput = () => {
      remember(menu.value, area.value);
      number();
    };
    area.onkeydown = (event) => {
      if (event.key !== "Enter" || event.isComposing) return;
      const line = area.value.slice(0, area.selectionStart).split("\n").at(-1);
      if (type(`\n${line.match(/^ */)[0]}${line.endsWith(":") ? "    " : ""}`)) event.preventDefault();
    };
    reset.onclick = () => {
      area.focus();
      area.select();
      type(starts[menu.value]);
    };
    choose(recall(kind)) || choose(menu.value);
    return { area, menu, number, choose };
  }
  const editors = { move: addEditor("move"), objective: addEditor("objective") };

  // A link may name a starting point. The address then forgets it, so that a reload keeps later choices.
  function followLink() {
    const editor = Object.values(editors).find(({ choose }) => choose(location.hash.slice(1)));
    if (!editor) return;
    editor.menu.onchange();
    history.replaceState(null, "", `#${lab.id}`);
    lab.scrollIntoView();
  }

  function setRunning(running) {
    const focused = [runButton, stopButton].includes(document.activeElement);
    runButton.disabled = running;
    stopButton.disabled = !running;
    if (focused) (running ? stopButton : runButton).focus({ preventScroll: true });
  }

  function finish(text, problem = "") {
    setRunning(false);
    bar.value = 0;
    status.textContent = text;
    error.textContent = problem;
  }

  function abandon(text, problem) {
    if (worker) worker.onmessage = worker.onerror = null;
    worker?.terminate();
    worker = null;
    finish(text, problem);
  }

  // What the worker can say.
  const handlers = {
    start() {
      for (const figure of figures.children) figure.classList.add("stale");
    },
    progress(share, text) {
      bar.value = share;
      if (status.textContent !== text) status.textContent = text; // a screen reader reads each change
    },
    print: (text) => printed.append(text),
    scene(json) {
      const scene = JSON.parse(json);
      const figure = document.getElementById(`play-${scene.name}`);
      const focused = figure.contains(document.activeElement) && document.activeElement.tagName;
      window.icfaPlayer(figure, scene);
      figure.querySelector("figcaption").textContent = scene.caption;
      figure.classList.remove("stale");
      if (focused) figure.querySelector(focused)?.focus({ preventScroll: true });
    },
    done: () => finish("Done."),
    error(text, kind, line) {
      if (kind && line) {
        editors[kind].number(line);
        text = `Line ${line} of the ${kind}:\n    ${sent[kind].split("\n")[line - 1]?.trim() ?? ""}\n${text}`;
      }
      finish("Your code has an error.", text);
    },
    crash: (text) => abandon("Python broke down. Run starts it afresh.", text),
    unavailable: (text) => abandon(
      "Nothing has run.",
      `Python could not be loaded from ${settings.address}\nCheck your connection and press Run ` +
        `again, or download pure.py below and use your own Python.\n(${text})`,
    ),
  };

  function startWorker() {
    // Pyodide needs a module worker, which a page opened from a file may not make from a Blob.
    const address = location.protocol === "file:"
      ? `data:text/javascript,${encodeURIComponent(settings.worker)}`
      : URL.createObjectURL(new Blob([settings.worker], { type: "text/javascript" }));
    worker = new Worker(address, { type: "module" });
    worker.onmessage = ({ data: [kind, ...values] }) => handlers[kind](...values);
    worker.onerror = (event) => handlers.unavailable(event.message ?? "The worker did not start.");
    status.textContent = `Fetching Python from ${new URL(settings.address).host}…`;
    bar.removeAttribute("value");
  }

  runButton.onclick = () => {
    error.textContent = printed.textContent = "";
    for (const editor of Object.values(editors)) editor.number();
    setRunning(true);
    if (!worker) startWorker();
    sent = { move: editors.move.area.value, objective: editors.objective.area.value };
    worker.postMessage({ settings, ...sent });
  };
  stopButton.onclick = () => abandon("Stopped.");

  lab.querySelector(".starts").hidden = true;
  lab.querySelector(".form").hidden = false;
  addEventListener("hashchange", followLink);
  followLink();
})();
