"use strict";
(() => {
  // The width in pixels that fits both A4 and Letter inside the margins of page.css.
  const PRINT_WIDTH = 670;
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const charts = [...document.querySelectorAll(".chart")];
  const touch = matchMedia("(pointer: coarse)").matches;
  const config = {
    displaylogo: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    showTips: false,
  };

  // A narrow chart has a taller legend, which must not take its room from the plot.
  function draw(chart, width) {
    const { data, layout } = figures[chart.id];
    const named = data.filter((trace) => trace.showlegend).length;
    const height = layout.height + (width < 560 ? 16 * named : 0);
    const dragmode = touch ? false : "zoom";
    chart.dataset.width = width;
    return Plotly.react(chart, data, { ...structuredClone(layout), width, height, dragmode }, config);
  }

  function fit() {
    const stale = charts.filter((chart) => Number(chart.dataset.width) !== chart.clientWidth);
    return Promise.all(stale.map((chart) => draw(chart, chart.clientWidth)));
  }

  let timer;
  let closed = [];
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(fit, 150);
  });
  addEventListener("beforeprint", () => {
    closed = [...document.querySelectorAll("details:not([open])")];
    closed.forEach((table) => (table.open = true));
    charts.forEach((chart) => draw(chart, PRINT_WIDTH));
  });
  addEventListener("afterprint", () => {
    closed.forEach((table) => (table.open = false));
    fit();
  });
  fit().then(() => (document.body.dataset.drawn = "true"));
})();
