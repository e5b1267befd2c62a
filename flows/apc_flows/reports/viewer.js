// Moves and zooms the layout, and marks a device or a finding on it.
//
// What is shown is kept in the address, as #layout&device=h.h1&view=x,y,width&hide=41/0, so that Back, a reload
// and a copied link all show it again. A view is its centre in µm, with y up, and its µm to the pixel.
(() => {
  const element = (id) => document.getElementById(id);
  const [viewer, die, layers, ruler, cursor, buttons, chosen, wire] =
    ["viewer", "die", "layers", "ruler", "cursor", "buttons", "chosen", "wire"].map(element);
  const FINEST = 0.001, REDRAW_MS = 120;
  const [whole, circuit] = [...buttons.querySelectorAll("[data-box]")].map((button) => button.dataset.box);
  const switches = [...document.querySelectorAll("[data-layer]")];
  const rows = [...document.querySelectorAll("tr[data-mark]")];
  const fingers = new Map();
  let view, drawn, timer;
  // The marked row of a table, and whether the view has left the one that the mark, or the page, starts with.
  let marked, wandered = false;

  // The picture

  function fitted(box, margin) {
    const [left, bottom, right, top] = box.split(" ").map(Number);
    const pixel = Math.max((right - left) / viewer.clientWidth, (top - bottom) / viewer.clientHeight) * margin;
    return { x: (left + right) / 2, y: (bottom + top) / 2, pixel: Math.max(pixel, 10 * FINEST) };
  }

  function placePins() {
    for (const [pin, box] of [[element("pin"), marked?.dataset.box], [element("pad-pin"), marked?.dataset.padBox]]) {
      pin.hidden = !box;
      if (!box) continue;
      const { x, y } = fitted(box, 1), left = viewer.clientWidth / 2 + (x - view.x) / view.pixel;
      pin.style.left = `${left}px`;
      pin.style.top = `${viewer.clientHeight / 2 - (y - view.y) / view.pixel}px`;
      pin.classList.toggle("west", left > 0.6 * viewer.clientWidth);
    }
  }

  function draw() {
    clearTimeout(timer);
    const width = viewer.clientWidth * view.pixel, height = viewer.clientHeight * view.pixel;
    die.setAttribute("viewBox", [view.x - width / 2, -view.y - height / 2, width, height].join(" "));
    // A waveguide is far thinner than a pixel of the whole die, and its outline keeps it in sight.
    if (drawn?.pixel !== view.pixel) layers.setAttribute("stroke-width", (view.pixel > 0.3 ? 0.5 * view.pixel : 0) / die.dataset.unit);
    wire.setAttribute("stroke-width", 1.5 * view.pixel / die.dataset.unit);
    die.style.transform = "";
    drawn = view;
    const most = 140 * view.pixel, decade = 10 ** Math.floor(Math.log10(most));
    const length = decade * [5, 2, 1].find((step) => step === 1 || step * decade <= most);
    ruler.style.width = `${length / view.pixel}px`;
    ruler.value = length >= 1000 ? `${length / 1000} mm` : `${+length.toPrecision(1)} µm`;
    placePins();
  }

  function show(next, record = "replaceState") {
    view = next;
    wandered = true;
    draw();
    history[record](null, "", address("layout"));
  }

  // A large chip is slow to draw, so during a gesture its last picture is moved instead.
  function slide(next) {
    view = next;
    const scale = drawn.pixel / view.pixel;
    const x = (drawn.x - view.x) / view.pixel + (1 - scale) * viewer.clientWidth / 2;
    const y = (view.y - drawn.y) / view.pixel + (1 - scale) * viewer.clientHeight / 2;
    die.style.transform = `translate(${x}px, ${y}px) scale(${scale})`;
    placePins();
    clearTimeout(timer);
    timer = setTimeout(() => show(view), REDRAW_MS);
  }

  function showLayers() {
    for (const box of switches) element(`layer-${box.dataset.layer}`).style.display = box.checked ? "" : "none";
  }

  // Marks a row's device or finding, or nothing, and goes to the view that suits it.
  function mark(row) {
    marked?.removeAttribute("aria-current");
    marked = row;
    marked?.setAttribute("aria-current", "true");
    const data = row?.dataset ?? {};
    chosen.hidden = !row;
    element("chosen-name").textContent = data.title ?? "";
    element("pin").firstChild.textContent = data.label ?? "";
    element("pad-pin").firstChild.textContent = element("to-pad").textContent = `Pad ${data.pad ?? ""}`;
    element("to-pad").hidden = !data.padBox;
    element("to-wire").hidden = !data.wireBox;
    wire.setAttribute("d", data.wire ?? "");
    const faulty = die.querySelector(".marker:not(.advised)");
    view = row ? fitted(data.box, 2) : fitted(faulty ? whole : circuit, 1.04);
    wandered = false;
  }

  // The address

  function address(section) {
    const parts = [section], hidden = switches.filter((box) => !box.checked);
    if (marked) parts.push(marked.dataset.mark);
    if (wandered) parts.push(`view=${[view.x, view.y, view.pixel * viewer.clientWidth].map((um) => +um.toFixed(3))}`);
    if (hidden.length) parts.push(`hide=${hidden.map((box) => box.value)}`);
    return `#${parts.join("&")}`;
  }

  const section = () => element(location.hash.slice(1).split("&")[0]);

  function followAddress() {
    const given = new URLSearchParams(location.hash.slice(1)), hidden = given.get("hide")?.split(",") ?? [];
    for (const box of switches) box.checked = !hidden.includes(box.value);
    showLayers();
    mark(rows.find((row) => [...new URLSearchParams(row.dataset.mark)].every(([key, name]) => given.get(key) === name)));
    const [x, y, width] = (given.get("view") ?? "").split(",").map(Number);
    if ([x, y, width].every(Number.isFinite) && width > 0) {
      view = { x, y, pixel: width / viewer.clientWidth };
      view = zoomed(1);
      wandered = true;
    }
    draw();
  }

  function enter(target, focused = target) {
    target.scrollIntoView();
    if (!focused.matches("a, [tabindex]")) focused.tabIndex = -1;
    focused.focus({ preventScroll: true });
  }

  function followLink(link) {
    const row = link.closest("tr[data-mark]"), name = link.hash.slice(1).split("&")[0];
    // Back returns the keyboard to this link.
    history.replaceState({ link: [...document.links].indexOf(link) }, "");
    if (row) {
      mark(row);
      if (link.matches(".pad")) [view, wandered] = [fitted(row.dataset.padBox, 2), true];
      draw();
    }
    history.pushState(null, "", address(name));
    enter(element(name), row ? viewer : element(name));
  }

  addEventListener("popstate", ({ state }) => {
    followAddress();
    // The browser returns to where a page that it has seen was scrolled, but cannot find a typed place.
    if (state?.link >= 0) document.links[state.link].focus();
    else if (section() === element("layout")) enter(section(), viewer);
  });
  // A browser may put back the boxes' ticks as they were, after this script has run.
  addEventListener("pageshow", followAddress);

  // The mouse, fingers and keys

  function pointed({ clientX, clientY }) {
    const frame = viewer.getBoundingClientRect();
    return {
      x: view.x + (clientX - frame.left - frame.width / 2) * view.pixel,
      y: view.y - (clientY - frame.top - frame.height / 2) * view.pixel,
    };
  }

  function zoomed(factor, about = view) {
    const pixel = Math.min(Math.max(view.pixel / factor, FINEST), fitted(whole, 2).pixel);
    const kept = pixel / view.pixel;
    return { x: about.x + (view.x - about.x) * kept, y: about.y + (view.y - about.y) * kept, pixel };
  }

  const moved = (right, down) => ({ ...view, x: view.x + right * view.pixel, y: view.y - down * view.pixel });

  // The point midway between the first two fingers, and how far apart they are.
  function grip() {
    const [first, second = first] = fingers.values();
    return {
      clientX: (first.clientX + second.clientX) / 2,
      clientY: (first.clientY + second.clientY) / 2,
      spread: Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY),
    };
  }

  viewer.addEventListener("pointerdown", (event) => { if (!event.button) fingers.set(event.pointerId, event); });
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, (event) => fingers.delete(event.pointerId));
  addEventListener("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return;
    const before = grip();
    fingers.set(event.pointerId, event);
    const after = grip();
    view = moved(before.clientX - after.clientX, before.clientY - after.clientY);
    slide(before.spread && after.spread ? zoomed(after.spread / before.spread, pointed(after)) : view);
  });
  viewer.addEventListener("pointermove", (event) => {
    const { x, y } = pointed(event), places = view.pixel < 0.1 ? 2 : 0;
    cursor.value = `${x.toFixed(places)}, ${y.toFixed(places)} µm`;
  });
  viewer.addEventListener("wheel", (event) => {
    // Until it is clicked, the layout lets the page scroll past it.
    if (document.activeElement !== viewer && !event.ctrlKey) return;
    event.preventDefault();
    slide(zoomed(Math.exp(-event.deltaY * (event.deltaMode ? 0.1 : 0.003)), pointed(event)));
  }, { passive: false });
  viewer.addEventListener("dblclick", (event) => show(zoomed(event.shiftKey ? 1 / 3 : 3, pointed(event))));
  viewer.addEventListener("keydown", (event) => {
    const next = {
      "+": zoomed(2), "=": zoomed(2), "-": zoomed(0.5),
      ArrowLeft: moved(-80, 0), ArrowRight: moved(80, 0), ArrowUp: moved(0, -80), ArrowDown: moved(0, 80),
    }[event.key];
    if (!next || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    slide(next);
  });
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#']"), { box, zoom, part, margin } = event.target.dataset;
    if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
      event.preventDefault();
      followLink(link);
    }
    if (!event.target.matches("button")) return;
    if (box) show(fitted(box, 1.04));
    if (zoom) show(zoomed(Number(zoom)));
    if (part) show(fitted(marked.dataset[part], Number(margin)), "pushState");
  });
  document.addEventListener("change", () => {
    showLayers();
    history.replaceState(null, "", address("layout"));
  });
  addEventListener("resize", () => {
    if (!wandered) mark(marked);
    draw();
  });

  buttons.hidden = ruler.hidden = cursor.hidden = false;
  for (const box of switches) box.disabled = false;
  followAddress();
  if (performance.getEntriesByType("navigation")[0]?.type === "navigate") section()?.scrollIntoView();
})();
