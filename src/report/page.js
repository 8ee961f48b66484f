"use strict";
for (const button of document.querySelectorAll("button[data-save]")) {
  button.addEventListener("click", () => {
    const figure = button.closest("figure");
    const kind = button.dataset.save;
    // Without the byte-order mark, Excel misreads units such as µM.
    const mark = /[^\0-\x7f]/.test(figure.dataset.csv) ? "\ufeff" : "";
    const file = kind === "svg"
      ? new Blob([new XMLSerializer().serializeToString(figure.querySelector("svg"))], { type: "image/svg+xml" })
      : new Blob([mark, figure.dataset.csv], { type: "text/csv" });
    const link = document.createElement("a");
    link.href = URL.createObjectURL(file);
    link.download = `${figure.dataset.name}.${kind}`;
    link.click();
  });
}
const live = document.querySelector(".standing[data-refresh]");
if (live) {
  const minutes = Math.floor((Date.now() - live.dataset.written) / 60000);
  // A killed run cannot say so.
  if (minutes >= 5) live.append(` Nothing has been written for ${minutes} minutes, so it may have been killed.`);
  // A notebook shows a copy, which would not change.
  if (location.protocol !== "about:") setTimeout(() => location.reload(), live.dataset.refresh);
}
