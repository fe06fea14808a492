// Turns the data-figure of each element that has a data-plot into a figure for chart.js.
(() => {
  "use strict";
  // Okabe and Ito's colours; dashes and symbols say the same again.
  const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#222222", "#e69f00", "#56b4e9", "#777777"];
  const DASHES = [undefined, "9 7", "2 4", "9 4 2 4", "16 6", "16 4 2 4"];
  const SYMBOLS = ["circle", "diamond", "up", "square", "x", "cross", "pentagon", "down"];

  const clipped = (text) => (text.length > 40 ? `${text.slice(0, 18)}…${text.slice(-21)}` : text);
  const labels = JSON.parse(document.getElementById("labels").textContent);
  const percent = (value) => `${(100 * value).toFixed(3)}%`;
  const count = (value) => value.toLocaleString("en");
  const short = (value) => Number(value.toPrecision(12));
  const rateAxis = (title, range) => ({ title, range, format: (value) => `${short(100 * value)}%` });

  // In the largest unit that needs at most two decimals.
  function bases(value, step) {
    const [unit, letter] = [[1e6, "M"], [1e3, "k"]].find(([size]) => value >= size && step >= size / 100) ?? [1, ""];
    return count(short(value / unit)) + letter;
  }

  // Holds the values, reaches down by `reach` times their distance from 100%, and has margins.
  function rateRange(values, reach) {
    const [least, high] = [Math.min(...values), Math.max(...values)];
    const low = Math.max(least - Math.max(reach * (1 - least), 0.0002), 0);
    return [low - 0.05 * (high - low), high + 0.08 * (high - low) + 0.0001];
  }

  // Long indels are few, so their lengths are pooled.
  function lengths({ longest, series, rate }) {
    const sizes = [[1, 1], [2, 2], [3, 3], [4, 5], [6, 10], [11, longest - 1], [longest, longest]];
    const words = ([low, high]) => (low === longest ? `${low}+` : low === high ? `${low}` : `${low}–${high}`);
    const classes = [
      ...[...sizes].reverse().map((size) => ["Deletions of", words(size), -size[1], -size[0]]),
      ["Change in length of", "0", 0, 0],
      ...sizes.map((size) => ["Insertions of", words(size), ...size]),
    ];
    const pooled = (counts) => classes.map(([, , low, high]) =>
      counts.slice(low + longest, high + longest + 1).reduce((sum, each) => sum + each, 0));
    const lines = series.map((own) => {
      const [right, wrong] = [own.right, own.wrong].map(pooled);
      const totals = right.map((hits, at) => hits + wrong[at]);
      const [name, symbol, most] = [clipped(labels[own.run]), SYMBOLS[own.run], Math.max(...totals, 1)];
      const points = classes.map(([noun, size], at) => ({
        x: at, y: totals[at] ? right[at] / totals[at] : null, symbol, size: 6 + 9 * Math.sqrt(totals[at] / most),
        text: [name, `${noun} ${size}: ${count(right[at])} of ${count(totals[at])}`],
      }));
      return { name, colour: COLOURS[own.run], lineWidth: 1, symbol, points };
    });
    const x = {
      title: "← deletions · length in bases · insertions →", range: [-0.5, classes.length - 0.5],
      names: classes.map(([, label], at) => ({ from: at, to: at, label })),
    };
    const lowest = Math.min(...lines.flatMap(({ points }) => points.map(({ y }) => y ?? 1)), 0.99);
    const y = rateAxis(rate, [lowest - 0.06 * (1 - lowest), 1 + 0.06 * (1 - lowest)]);
    return { x, y, series: lines, hasLegend: labels.length > 1, height: 210, paper: [400, 200] };
  }

  // One contig keeps its own positions; several stand side by side, shaded in turn.
  function positions({ width, contigs }) {
    const isOne = contigs.length === 1;
    let end = isOne ? contigs[0].start : 0;
    const spans = contigs.map((contig) => [end, (end += contig.fn.length * width)]);
    const bars = (key, name, sign, colour) => ({
      name, colour, barWidth: width,
      points: contigs.flatMap((contig, n) => contig[key].map((errors, bin) => {
        const start = contig.start + bin * width;
        const text = [`${clipped(contig.name)}:${count(start + 1)}-${count(start + width)}`, `${count(errors)} ${key.toUpperCase()}`];
        return { x: spans[n][0] + (bin + 0.5) * width, y: sign * errors, text };
      })),
    });
    const series = [bars("fn", "FN (above)", 1, COLOURS[0]), bars("fp", "FP (below)", -1, COLOURS[1])];
    const most = 1.05 * Math.max(...contigs.flatMap(({ fn, fp }) => [...fn, ...fp]), 1);
    const names = spans.map(([from, to], n) => ({ from, to, label: clipped(contigs[n].name), isShaded: n % 2 }));
    const x = isOne ? { title: `Position on ${names[0].label}`, format: bases, leastStep: 1 } : { title: "", names };
    const y = { title: "Errors", range: [-most, most], format: (value) => count(Math.abs(value)), leastStep: 1 };
    return { x: { ...x, range: [spans[0][0], end] }, y, series, hasLegend: true, height: 180, paper: [820, 180] };
  }

  function curves(series) {
    const lines = series.map(({ run, subset, field, points, best, passing }, number) => {
      const name = clipped(subset !== "*" ? subset : labels.length > 1 ? labels[run] : "Whole run");
      const style = labels.length > 1 ? run : number;
      const at = (x, y, title, ...more) =>
        ({ x, y, text: [name, title, `Recall ${percent(x)}`, `Precision ${percent(y)}`, ...more] });
      const point = ([score, x, y, f1], note = "") => at(x, y, `${note}${clipped(field)} ≥ ${score}`, `F1 ${percent(f1)}`);
      const marks = [{ ...point(best, "Best F1: "), symbol: "star", size: 12 }];
      if (!passing.includes(null)) marks.push({ ...at(...passing, "Passing calls"), symbol: "frame", size: 12 });
      const dash = DASHES[style % DASHES.length];
      return { name, colour: COLOURS[style], lineWidth: 2, dash, points: points.map((own) => point(own)), marks };
    });
    const landmarks = lines.flatMap(({ points, marks }) => [points[0], ...marks]);
    const across = rateRange(landmarks.map(({ x }) => x), 1.5);
    const inView = lines.flatMap(({ points }) => points.filter(({ x }) => x >= across[0]));
    const up = rateRange([...landmarks.map(({ y }) => y), Math.max(...inView.map(({ y }) => y))], 0.05);
    const [x, y] = [rateAxis("Recall", across), rateAxis("Precision", up)];
    return { x, y, series: lines, hasLegend: series.length > 1, height: 310, paper: [400, 230] };
  }

  for (const element of document.querySelectorAll("[data-plot]")) {
    chart(element, { lengths, positions, curves }[element.dataset.plot](JSON.parse(element.dataset.figure)));
  }

  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open], .list)")];
    folded.forEach((details) => (details.open = true));
  });
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
})();
