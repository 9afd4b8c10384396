// Brings to life the figures that icfa/players/ recorded. It computes nothing of its own:
// it draws the points that the sliders select. icfa/players/scenes.py describes the data.
(() => {
  "use strict";
  const SIZE = 1000;
  const ICONS = { Play: "M4 2v12l10-6z", Pause: "M3 2h4v12H3zM9 2h4v12H9z" };
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;

  function add(parent, tag, attributes = {}, text = "") {
    const element = ["svg", "path"].includes(tag)
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  // A list of frames or notes has an entry for each combination of the first few sliders.
  // `at.place` numbers the present combination of all of them, out of `at.places`.
  const index = (items, at) => Math.floor(at.place / (at.places / items.length));
  const look = (layer) => ({
    class: layer.kind,
    style: `--own:${layer.color};--width:${layer.width}px;opacity:${layer.opacity}`,
    "stroke-dasharray": layer.linestyle,
  });

  // A layer's points with the sliders at `at`. While playing, the last slider, `at.time`, may be
  // between two places. Fireflies and growing lines are then drawn part of the way to the next.
  function points(layer, at) {
    const place = index(layer.frames, at);
    let xy = layer.frames[place];
    if (layer.kind === "glow") {
      const next = layer.frames[place + 1] ?? xy;
      const share = (1 - Math.cos(Math.PI * (at.time % 1))) / 2;
      xy = xy.map((value, k) => value + share * (next[k] - value));
    }
    if (layer.reveal) {
      const shown = layer.reveal * at.time;
      const end = 2 * Math.floor(shown) + 2;
      const partial = xy.slice(end, end + 2).map((to, k) => {
        const from = xy[end - 2 + k];
        return from + (shown % 1) * (to - from);
      });
      xy = [...xy.slice(0, end), ...partial];
    }
    return layer.tip ? xy.slice(-2) : xy;
  }

  function outline(layer, at) {
    const xy = points(layer, at);
    const joined = layer.kind === "line" || layer.kind === "band";
    let path = "";
    for (let k = 0; k < xy.length; k += 2) {
      const point = `${xy[k].toFixed(1)} ${(SIZE - xy[k + 1]).toFixed(1)}`;
      path += joined ? `${k ? "L" : "M"}${point}` : `M${point}h.01`;
    }
    return path;
  }

  // Adds a panel, and returns the function that redraws it.
  function addPanel(parent, panel, choose) {
    const box = add(parent, "div", { class: panel.y.ticks.length ? "panel axes" : "panel" });
    add(box, "div", { class: "title", style: panel.color && `--own:${panel.color}` }, panel.title);
    const plot = add(box, "div", { class: "plot" });
    if (panel.backdrop) plot.style.backgroundImage = `url(${panel.backdrop})`;
    for (const [side, edge] of [["x", "left"], ["y", "bottom"]]) {
      add(plot, "span", { class: `${side}-label` }, panel[side].label);
      for (const [place, text] of panel[side].ticks) {
        add(plot, "span", { class: `${side}-tick`, style: `${edge}:${(100 * place) / SIZE}%` }, text);
      }
    }
    const svg = add(plot, "svg", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" });
    const paths = panel.layers.flatMap((layer) => {
      const halos = layer.kind === "glow" ? ["halo wide", "halo"] : [];
      return [...halos, layer.kind].map((kind) => [layer, add(svg, "path", { ...look(layer), class: kind })]);
    });
    const note = add(box, "div", { class: "readout" });
    if (panel.picks.length) {
      plot.classList.add("pickable");
      plot.onpointerdown = plot.onpointermove = (event) => {
        if (event.buttons !== 1) return;
        const { left, width } = plot.getBoundingClientRect();
        const gaps = panel.picks.map((x) => Math.abs(x - (SIZE * (event.clientX - left)) / width));
        choose(0, gaps.indexOf(Math.min(...gaps)));
      };
    }
    return (at) => {
      for (const [layer, path] of paths) path.setAttribute("d", outline(layer, at));
      note.textContent = panel.notes[index(panel.notes, at)];
    };
  }

  function addLegend(parent, panels) {
    const named = panels.flatMap((panel) => panel.layers).filter((layer) => layer.name);
    if (!named.length) return;
    const legend = add(parent, "div", { class: "legend" });
    for (const [name, layer] of new Map(named.map((layer) => [layer.name, layer]))) {
      const entry = add(legend, "span");
      add(add(entry, "svg", { viewBox: "0 0 26 8" }), "path", { ...look(layer), d: "M1 4h24" });
      entry.append(name);
    }
  }

  // Adds a slider, and returns the function that moves it.
  function addSlider(parent, slider, choose) {
    const row = add(parent, "label");
    add(row, "span", {}, slider.label);
    const input = add(row, "input", { type: "range", max: slider.values.length - 1, "aria-label": slider.label });
    const value = add(row, "span", { class: "value" });
    const longest = Math.max(...slider.values.map((text) => text.length));
    value.style.minWidth = `${longest + 0.5}ch`;
    input.oninput = () => choose(input.valueAsNumber);
    return (place) => {
      input.value = Math.floor(place);
      value.textContent = slider.values[input.value];
      input.setAttribute("aria-valuetext", value.textContent);
    };
  }

  function start(figure, scene) {
    const at = scene.sliders.map((slider) => slider.start);
    const played = at.length - 1;
    const end = scene.sliders[played].values.length - 1;
    let request = 0;

    const live = document.createElement("div");
    live.className = "live";
    const style = `--columns:${scene.columns};--aspect:${scene.aspect}`;
    const stage = add(live, "div", { class: "stage", style, role: "img", "aria-label": scene.alt });
    const panels = scene.panels.map((panel) => addPanel(stage, panel, choose));
    addLegend(live, scene.panels);
    const controls = add(live, "div", { class: "controls" });
    const button = add(controls, "button", { type: "button" });
    const icon = add(add(button, "svg", { viewBox: "0 0 16 16" }), "path");
    const rows = add(controls, "div", { class: "sliders" });
    const sliders = scene.sliders.map((slider, n) => addSlider(rows, slider, (to) => choose(n, to)));

    function draw() {
      const sizes = scene.sliders.map((slider) => slider.values.length);
      const place = sizes.reduce((sum, size, n) => sum * size + Math.floor(at[n]), 0);
      const places = sizes.reduce((product, size) => product * size);
      panels.forEach((redraw) => redraw({ place, places, time: at[played] }));
      sliders.forEach((move, n) => move(at[n]));
      const action = request ? "Pause" : "Play";
      icon.setAttribute("d", ICONS[action]);
      button.setAttribute("aria-label", action);
      button.title = `${action} (space). The arrow keys move a slider.`;
    }

    function choose(slider, place) {
      cancelAnimationFrame(request);
      request = 0;
      at[played] = Math.floor(at[played]);
      at[slider] = place;
      draw();
    }

    function toggle(stop = end) {
      if (request) return choose(played, Math.floor(at[played]));
      if (at[played] >= end) at[played] = 0;
      let before;
      request = requestAnimationFrame(function advance(now) {
        const seconds = Math.min((now - (before ?? now)) / 1000, 0.2); // a hidden tab skips nothing
        before = now;
        at[played] = Math.min(at[played] + scene.speed * seconds, stop);
        request = at[played] < stop ? requestAnimationFrame(advance) : 0;
        draw();
      });
    }

    button.onclick = () => toggle();
    rows.onkeydown = (event) => {
      if (event.key !== " ") return;
      event.preventDefault();
      toggle();
    };
    if (scene.autoplay && !calm) {
      // Play once, when first seen, and come to rest on the moment that the still shows.
      at[played] = 0;
      new IntersectionObserver((entries, observer) => {
        if (!entries.some((entry) => entry.isIntersecting)) return;
        observer.disconnect();
        if (!request && !at[played]) toggle(scene.sliders[played].start);
      }, { threshold: 0.5 }).observe(stage);
    }
    draw();
    figure.querySelector("img, .live").replaceWith(live);
  }

  window.icfaPlayer = start; // the lab shows its runs with it
  addEventListener("DOMContentLoaded", () => {
    for (const figure of document.querySelectorAll(".icfa-player")) {
      start(figure, JSON.parse(figure.querySelector("script").textContent));
    }
  });
})();
