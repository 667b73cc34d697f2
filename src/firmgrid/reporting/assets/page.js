"use strict";
(() => {
  // The width in pixels that fits both A4 and Letter inside the margins of page.css.
  const PRINT_WIDTH = 670;
  const PRINT_SCALE = 0.8; // Three charts to a page.
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const charts = [...document.querySelectorAll(".chart")];
  const touch = matchMedia("(pointer: coarse)").matches;
  const config = {
    displaylogo: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    showTips: false,
  };

  // Where a map's figures would overlap, they give way to the colour bar, or the bar to them.
  function fitted(trace, width) {
    if (trace.type !== "heatmap" || !trace.text) return trace;
    const pixels = (texts) => 7 * Math.max(...texts.map((text) => text.length));
    const spare = width - 60 - pixels(trace.y) - trace.x.length * (pixels(trace.text.flat()) + 4);
    if (spare < 0) return { ...trace, texttemplate: "" };
    return spare < 90 ? { ...trace, showscale: false } : trace;
  }

  function draw(chart, width, scale = 1) {
    const { data, layout } = figures[chart.id];
    // A narrow chart has a taller legend, which must not take its room from the plot.
    const named = data.filter((trace) => trace.showlegend).length;
    const height = scale * layout.height + (width < 560 ? 16 * named : 0);
    const sized = { ...structuredClone(layout), width, height, dragmode: touch ? false : "zoom" };
    chart.dataset.width = width;
    // Drawn afresh, as an update keeps the legend's old place when the width changes.
    return Plotly.newPlot(chart, data.map((trace) => fitted(trace, width)), sized, config);
  }

  let closed = null; // The tables that printing opened; null when not printing.
  let timer;

  // One chart at a time, so that the answer can be read while the rest is drawn.
  async function fit() {
    for (const chart of charts) {
      await new Promise((resolve) => setTimeout(resolve));
      if (!closed && Number(chart.dataset.width) !== chart.clientWidth) {
        await draw(chart, chart.clientWidth);
      }
    }
  }

  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(fit, 150);
  });
  addEventListener("beforeprint", () => {
    closed ??= [...document.querySelectorAll("details:not([open])")];
    closed.forEach((table) => (table.open = true));
    charts.forEach((chart) => draw(chart, PRINT_WIDTH, PRINT_SCALE));
  });
  addEventListener("afterprint", () => {
    closed?.forEach((table) => (table.open = false));
    closed = null;
    fit();
  });
  fit().then(() => (document.body.dataset.drawn = "true"));
})();
