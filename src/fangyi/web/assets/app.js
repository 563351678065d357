import { enliven } from "./page.js";

const state = () => document.getElementById("state")?.dataset ?? {};
const send = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });
// As a module, so that it does not register itself with the loader that Shiny brings.
const vega = import("./vega.js");
let charts = [];
let isConnected = false;
let wasRun = false;

function sendForm(form, runs) {
  const values = {};
  for (const control of form.querySelectorAll("[name]")) {
    (values[control.name] ??= []).push(control.type === "checkbox" && !control.checked ? "" : control.value);
  }
  send("filled", { form: form.dataset.form, values, runs });
}

function tell(message, isError) {
  const place = document.getElementById("upload-status");
  place.textContent = message;
  place.className = isError ? "error" : "";
  if (isError) place.scrollIntoView({ block: "nearest" });
}

async function upload(field, files) {
  for (const file of files) {
    if (file.size > Number(state().mostBytes)) return tell(state().tooLarge, true);
    tell(state().uploading, false);
    const address = `upload/${state().token}/${field}?name=${encodeURIComponent(file.name.toWellFormed())}`;
    const reply = await fetch(address, { method: "POST", body: file }).catch(() => null);
    if (!reply?.ok) return tell((await reply?.text()) || state().notSent, true);
    tell("", false);
  }
}

// Fetched, so that a wait or an error can be shown.
async function download(link) {
  const status = link.parentElement.querySelector("[role=status]");
  status.textContent = state().preparing;
  const reply = await fetch(link.href).catch(() => null);
  status.textContent = reply?.ok ? "" : (await reply?.text()) || state().gone;
  if (!reply?.ok) return;
  const saved = document.createElement("a");
  saved.href = URL.createObjectURL(await reply.blob());
  saved.download = reply.headers.get("Content-Disposition").match(/filename="(.*)"/)[1];
  saved.click();
  setTimeout(() => URL.revokeObjectURL(saved.href), 60_000);
}

function showValue(slider) {
  const isShare = slider.dataset.unit === "%";
  slider.nextElementSibling.textContent = isShare ? `${Math.round(100 * slider.value)}%` : slider.value;
  slider.ariaValueText = slider.nextElementSibling.textContent;
}

document.addEventListener("input", ({ target }) => target.type === "range" && showValue(target));

document.addEventListener("change", ({ target }) => {
  if (target.dataset.upload) {
    upload(target.dataset.upload, [...target.files]);
    // So that the same file can be chosen again, once it is corrected.
    target.value = "";
  } else if (target.form?.dataset.form) {
    const another = target.nextElementSibling;
    if (target.value && another?.tagName === "TEMPLATE") another.before(another.content.cloneNode(true));
    sendForm(target.form, false);
  }
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  wasRun = true;
  sendForm(event.target, true);
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-send]");
  if (button) {
    tell("", false);
    send(button.dataset.send, button.dataset.value || true);
  }
  if (event.target.matches("a.button[download]")) {
    event.preventDefault();
    download(event.target);
  }
  // A link within the page must not take the place of the analysis in the address.
  const target = document.getElementById(event.target.closest("a[href^='#']:not(nav a)")?.hash.slice(1));
  if (target) {
    event.preventDefault();
    target.tabIndex = -1;
    target.focus();
    target.scrollIntoView();
  }
});

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  const files = [...event.dataTransfer.files];
  if (!files.length) return;
  event.preventDefault();
  // A near miss of a form's own picker must not replace the file of cases.
  const form = event.target.closest("main form:has([data-upload])");
  const picker = event.target.closest(".field")?.querySelector("[data-upload]");
  if (picker) upload(picker.dataset.upload, picker.multiple ? files : files.slice(0, 1));
  else if (!form && state().reads !== "nothing") upload("data", files.slice(0, 1));
});

const goToAnalysis = () => isConnected && send("analysis", location.hash.slice(1) || "overview");
window.addEventListener("hashchange", goToAnalysis);

// A part that is drawn again gives the focus back to the control that had it.
let focused = null;
document.addEventListener("focusin", ({ target }) => (focused = target.id));

function drawn(part) {
  if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus({ preventScroll: true });
  part.querySelectorAll("input[type=range]").forEach(showValue);
  if (part.id === "navigation" && state().token) {
    document.documentElement.lang = state().lang;
    document.title = state().title;
    Object.assign(document.body.dataset, { reads: state().reads, page: state().analysis });
    if (!isConnected) {
      isConnected = true;
      if (location.hash) goToAnalysis();
    }
  }
  const result = part.querySelector(".result");
  if (part.id === "answer" && !result?.dataset.live) charts.splice(0).forEach(async (chart) => (await chart).finalize());
  if (!result || result.dataset.live) return;
  result.dataset.live = "true";
  document.getElementById("announced").textContent = result.querySelector(".verdict").textContent;
  // After Run, the answer may be below the fold.
  if (wasRun && result.getBoundingClientRect().top > 0.6 * innerHeight) part.scrollIntoView();
  wasRun = false;
  vega.then(() => result.isConnected && (charts = enliven(result)));
}

for (const part of document.querySelectorAll(".shiny-html-output")) {
  new MutationObserver(() => drawn(part)).observe(part, { childList: true });
  drawn(part);
}

$(document).on("shiny:disconnected", () => {
  tell(state().gone, true);
  document.body.classList.add("gone");
});
