// chart(element, figure) draws lines, markers and bars as SVG, with hover, zoom and a legend.
//
//   figure  { x, y, series, hasLegend, height, paper: [width, height] }
//   axis    { title, range, format(value, step), leastStep }, or with names in place of numbers:
//           { title, range, names: [{ from, to, label, isShaded }] }
//   series  { name, colour, points }, and { barWidth }, or { lineWidth, dash, symbol, marks },
//           whose marks are points off the line
//   point   { x, y, text: [lines], symbol, size }; a y of null breaks the line
//
// Every text goes in as a text node, so a name is never read as markup.
const chart = (() => {
  "use strict";
  const FONT = 12, REACH = 20, LEAST_DRAG = 8, MOST_ZOOM = 1e5;

  const star = (corners, outer, inner = outer * Math.cos(Math.PI / corners), turn = 0) =>
    Array.from({ length: 2 * corners }, (_, n) => {
      const [radius, angle] = [n % 2 ? inner : outer, (n / corners + turn) * Math.PI];
      return [radius * Math.sin(angle), -radius * Math.cos(angle)];
    });
  const SHAPES = {
    circle: star(12, 1), diamond: star(4, 1.3), up: star(3, 1.35), down: star(3, 1.35, undefined, 1),
    square: star(4, 1.25, undefined, 0.25), pentagon: star(5, 1.15), star: star(5, 1.5, 0.6),
    cross: star(4, 1.5, 0.5), x: star(4, 1.5, 0.5, 0.25), frame: star(4, 1.41, undefined, 0.25),
  };

  function node(tag, attributes, ...children) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, value);
    made.append(...children);
    return made;
  }
  const html = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const ruler = html("canvas").getContext("2d");
  ruler.font = `${FONT}px ${getComputedStyle(document.body).fontFamily}`;
  const widthOf = (text) => ruler.measureText(text).width;

  // From an axis's values to pixels, and back.
  function scale([low, high], from, to) {
    const slope = (to - from) / (high - low);
    return Object.assign((value) => from + (value - low) * slope, { invert: (pixel) => low + (pixel - from) / slope });
  }

  // The names in view, or at most about `most` round numbers.
  function ticks({ names, format, leastStep = 0 }, [low, high], most) {
    if (names) {
      return names.filter(({ from, to }) => to >= low && from <= high)
        .map(({ from, to, label }) => ({ at: (Math.max(from, low) + Math.min(to, high)) / 2, label }));
    }
    const rough = Math.max((high - low) / Math.max(most, 5), leastStep);
    const step = [1, 2, 5, 10].map((times) => times * 10 ** Math.floor(Math.log10(rough))).find((own) => own >= rough);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step)
      .map((at) => ({ at, label: format(at, step) }));
  }

  // Where everything goes. The margins follow the labels, which slant or stand up if they are crowded.
  function layOut(figure, view, width, height) {
    const up = ticks(figure.y, view.y, height / 45);
    const left = 30 + Math.max(...up.map(({ label }) => widthOf(label)), 0);
    const [right, top] = [Math.max(width - 20, left + 1), 8];
    const x = scale(view.x, left, right);
    const across = ticks(figure.x, view.x, (right - left) / 70);
    const widths = across.map(({ label }) => widthOf(label));
    const longest = Math.max(...widths, 0);
    const isCrowded = across.some(({ at }, n) => n && x(at) - x(across[n - 1].at) < (widths[n] + widths[n - 1]) / 2 + 6);
    const angle = !isCrowded ? 0 : longest < 60 ? 50 : 90;
    const bottom = top + height;
    const end = bottom + 24 + longest * Math.sin(angle * Math.PI / 180) + (figure.x.title ? 22 : 0);
    return { left, right, top, bottom, width, end, x, y: scale(view.y, bottom, top), across, up, angle };
  }

  function drawAxes(figure, { left, right, top, bottom, width, end, x, y, across, up, angle }) {
    const text = (words, [atX, atY], anchor, turn, name) => node("text", {
      class: name, dy: "0.35em", "text-anchor": anchor, transform: `translate(${atX} ${atY}) rotate(${-turn})` }, words);
    const shades = (figure.x.names ?? []).filter((own) => own.isShaded).map((own) => {
      const [from, to] = [own.from, own.to].map((at) => clamp(x(at), left, right));
      return node("rect", { class: "shade", x: from, y: top, width: to - from, height: bottom - top });
    });
    const grid = [
      ...(figure.x.names ? [] : across.map(({ at }) => `M${x(at)} ${top}V${bottom}`)),
      ...up.map(({ at }) => `M${left} ${y(at)}H${right}`),
    ];
    let last = -Infinity;
    const legible = across.filter(({ at }) => x(at) - last >= FONT && (last = x(at)));
    const titleAt = Math.min((left + right) / 2, width - 0.55 * widthOf(figure.x.title));
    return [
      ...shades,
      node("path", { class: "grid", d: grid.join("") }),
      ...legible.map(({ at, label }) => text(label, [x(at), bottom + (angle ? 8 : 13)], angle ? "end" : "middle", angle, "x tick")),
      ...up.map(({ at, label }) => text(label, [left - 6, y(at)], "end", 0, "y tick")),
      text(figure.x.title, [titleAt, end - 10], "middle", 0, "x title"),
      text(figure.y.title, [9, (top + bottom) / 2], "middle", 90, "y title"),
    ];
  }

  function marker(symbol, size, colour, atX, atY) {
    const corners = SHAPES[symbol].map(([dx, dy]) => `${atX + dx * size / 2} ${atY + dy * size / 2}`);
    const paint = symbol === "frame" ? { fill: "none", stroke: colour, "stroke-width": 1.5 } : { fill: colour };
    return node("path", { class: `point ${symbol}`, d: `M${corners.join("L")}z`, ...paint });
  }
  const line = ({ colour, dash, lineWidth }, d) =>
    node("path", { class: "line", d, fill: "none", stroke: colour, "stroke-width": lineWidth, "stroke-dasharray": dash });

  function drawSeries(series, { x, y, left, right }) {
    const { colour, barWidth, points, marks = [] } = series;
    if (barWidth) {
      const width = Math.max(x(barWidth) - x(0), 1);
      const bars = points.filter((own) => own.y).map((own) => `M${x(own.x) - width / 2} ${y(0)}V${y(own.y)}h${width}V${y(0)}z`);
      return [node("path", { class: "bars", d: bars.join(""), fill: colour }), node("path", { class: "zero", d: `M${left} ${y(0)}H${right}` })];
    }
    // What lies to one side is skipped: zoomed in, it would be millions of dashes.
    const isBeside = (...ends) => ends.every((end) => x(end.x) < left) || ends.every((end) => x(end.x) > right);
    const steps = points.map((own, n) => {
      const isJoined = n && points[n - 1].y !== null && !isBeside(points[n - 1], own);
      return own.y === null ? "" : `${isJoined ? "L" : "M"}${x(own.x)} ${y(own.y)}`;
    });
    const markers = [...points, ...marks].filter((own) => own.symbol && own.y !== null);
    return [line(series, steps.join("")), ...markers.map((own) => marker(own.symbol, own.size, colour, x(own.x), y(own.y)))];
  }

  function picture(figure, shown, layout, attributes) {
    const { left, right, top, bottom, width, end } = layout;
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    // An inner svg cuts off what lies outside it.
    const area = node("svg", { ...box, viewBox: Object.values(box).join(" ") },
      ...shown.map((series) => node("g", { class: "series" }, ...drawSeries(series, layout))));
    return node("svg", { viewBox: `0 0 ${width} ${end}`, "font-size": FONT, role: "img", ...attributes },
      ...drawAxes(figure, layout), area, node("rect", { class: "area", ...box }));
  }

  const pointsOf = ({ points, marks = [] }) => [...points, ...marks].filter((point) => point.y !== null);

  // The ranges that hold every point on show.
  function wholeView(figure, shown) {
    const extent = (name) => {
      const values = shown.flatMap((series) => pointsOf(series).map((point) => point[name]));
      if (!values.length || figure[name].names || (name === "x" && shown[0].barWidth)) return figure[name].range;
      if (shown[0].barWidth) values.push(0);
      const [low, high] = [Math.min(...values), Math.max(...values)];
      const margin = 0.05 * (high - low) || figure[name].leastStep || 0.0002;
      return [low - margin, high + margin];
    };
    return { x: extent("x"), y: extent("y") };
  }

  // The point in view that is nearest to a pixel. A bar is near along its length, and a marker by its size.
  function nearest(shown, { x, y, left, right, top, bottom }, [atX, atY]) {
    let best = { distance: REACH };
    for (const series of shown) {
      for (const point of pointsOf(series)) {
        const ends = [y(point.y), y(series.barWidth ? 0 : point.y)];
        const [ownX, ownY] = [x(point.x), clamp(atY, Math.min(...ends), Math.max(...ends))];
        const distance = Math.hypot(ownX - atX, ownY - atY) - (point.size ?? 0) / 2;
        const isInView = ownX >= left && ownX <= right && ownY >= top && ownY <= bottom;
        if (isInView && distance < best.distance) best = { distance, series, point, at: [ownX, clamp(ends[0], top, bottom)] };
      }
    }
    return best;
  }

  class Chart {
    constructor(element, figure) {
      this.figure = figure;
      this.label = element.ariaLabel;
      this.shown = figure.series;
      this.view = this.opening = { x: figure.x.range, y: figure.y.range };
      this.buttons = figure.series.map((series) => this.button(series));
      [this.canvas, this.screen, this.tip, this.box, this.paper] =
        ["canvas", "screen", "tip", "box", "paper"].map((className) => html("div", { className }));
      this.tip.hidden = this.box.hidden = true;
      const legend = html("div", { className: "legend" });
      legend.append(...(figure.hasLegend ? this.buttons : []));
      this.canvas.append(this.screen, this.box, this.tip);
      element.append(legend, this.canvas, this.paper);
      this.listen();
      this.draw();
      // A page cannot be measured while it is laid out for paper, so that has a picture that scales.
      const print = () => this.paper.replaceChildren(this.picture(layOut(figure, this.view, ...figure.paper)));
      print();
      addEventListener("beforeprint", print);
      new ResizeObserver(() => this.canvas.clientWidth && requestAnimationFrame(() => this.draw())).observe(element);
    }

    picture(layout, size) {
      return picture(this.figure, this.shown, layout, { "aria-label": this.label, ...size });
    }

    draw(view = this.view) {
      const width = this.canvas.clientWidth || this.figure.paper[0];
      this.view = view;
      this.layout = layOut(this.figure, view, width, this.figure.height);
      this.screen.replaceChildren(this.picture(this.layout, { width, height: this.layout.end }));
    }

    // A click hides or shows a series. A double click leaves it alone on show, or brings all back.
    button(series) {
      const { name, colour, barWidth, symbol } = series;
      const key = barWidth ? [marker("square", 13, colour, 14, 7)]
        : [line(series, "M0 7h28"), ...(symbol ? [marker(symbol, 9, colour, 14, 7)] : [])];
      const button = html("button", { type: "button", ariaPressed: true });
      button.append(node("svg", { width: 28, height: 14, "aria-hidden": true }, ...key), name);
      const show = (isShown) => {
        this.shown = this.figure.series.filter(isShown);
        this.buttons.forEach((own, n) => (own.ariaPressed = this.shown.includes(this.figure.series[n])));
        this.draw();
      };
      button.onclick = () => show((own) => this.shown.includes(own) !== (own === series));
      button.ondblclick = () => show((own) => own === series || this.shown.every((other) => other === series));
      return button;
    }

    listen() {
      const { canvas } = this;
      const place = ({ clientX, clientY }) => {
        const { left, top } = canvas.getBoundingClientRect();
        return [clientX - left, clientY - top];
      };
      let drag = null;
      canvas.onpointerdown = (event) => {
        this.hover(place(event));
        if (event.pointerType === "touch" || event.button) return; // A finger must scroll the page.
        canvas.setPointerCapture(event.pointerId);
        drag = this.startDrag(place(event), event.shiftKey);
      };
      canvas.onpointermove = (event) => (drag ? drag.move(place(event)) : this.hover(place(event)));
      canvas.onpointerup = (event) => drag?.end?.(place(event));
      canvas.onlostpointercapture = () => ([drag, this.box.hidden] = [null, true]);
      canvas.onpointerleave = (event) => (this.tip.hidden ||= event.pointerType !== "touch");
      canvas.ondblclick = () => {
        this.tip.hidden = true;
        this.draw(this.view === this.opening ? wholeView(this.figure, this.shown) : this.opening);
      };
    }

    hover(pixel) {
      const { tip } = this;
      const { series, point, at } = nearest(this.shown, this.layout, pixel);
      if ((tip.hidden = !point)) return;
      tip.textContent = point.text.join("\n");
      Object.assign(tip.style, { borderColor: series.colour, left: 0 });
      const left = at[0] + 12 + tip.offsetWidth < this.layout.width ? at[0] + 12 : at[0] - 12 - tip.offsetWidth;
      Object.assign(tip.style, { left: `${Math.max(left, 0)}px`, top: `${Math.max(at[1] - tip.offsetHeight / 2, 0)}px` });
    }

    // A drag zooms to its box. With shift, or from an axis, it moves the view instead.
    startDrag(start, isShifted) {
      const { layout, view } = this;
      const [isOnX, isOnY] = [start[1] > layout.bottom, start[0] < layout.left];
      const moved = (name, n, pixel) =>
        view[name].map((end) => end + layout[name].invert(start[n]) - layout[name].invert(pixel[n]));
      const pan = (pixel) => this.draw({ x: isOnY ? view.x : moved("x", 0, pixel), y: isOnX ? view.y : moved("y", 1, pixel) });
      if (isShifted || isOnX || isOnY) return { move: (pixel) => ((this.tip.hidden = true), pan(pixel)) };
      // A flat or narrow box keeps the other axis as it is.
      const spans = (pixel) => [[layout.left, layout.right], [layout.top, layout.bottom]].map((limits, n) => {
        const ends = [start[n], pixel[n]].map((at) => clamp(at, ...limits)).sort((a, b) => a - b);
        return ends[1] - ends[0] < LEAST_DRAG ? null : ends;
      });
      return { move: (pixel) => this.outline(...spans(pixel)), end: (pixel) => this.zoom(...spans(pixel)) };
    }

    outline(across, down) {
      if ((this.box.hidden = !across && !down)) return;
      const [left, right] = across ?? [this.layout.left, this.layout.right];
      const [top, bottom] = down ?? [this.layout.top, this.layout.bottom];
      this.tip.hidden = true;
      this.box.style.cssText = `left: ${left}px; top: ${top}px; width: ${right - left}px; height: ${bottom - top}px`;
    }

    zoom(across, down) {
      const range = (name, pixels) => {
        const [low, high] = pixels?.map(this.layout[name].invert).sort((a, b) => a - b) ?? [];
        return (high - low) * MOST_ZOOM > this.opening[name][1] - this.opening[name][0] ? [low, high] : this.view[name];
      };
      if (across || down) this.draw({ x: range("x", across), y: range("y", down) });
    }
  }

  return (element, figure) => new Chart(element, figure);
})();
