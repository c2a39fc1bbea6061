// The server makes all the HTML. This sends it what was entered, and puts its replies in place.

const $ = (id) => document.getElementById(id);
const PATIENCE = 300; // Milliseconds of work before progress is shown.
const GONE = "qemfit has stopped, or the file could not be opened. If it has stopped, start it again with: qemfit app";

// All that this tab has entered. `reading` and `values` hold lists of text by name.
let state = { file: "", name: "", job: "fit", reading: {}, values: {} };
let shown = null; // The reading that is on the page.
let shownOptions = "";
let answered = "";
let queue = Promise.resolve();
let work = new AbortController(); // Stops all that is under way or waiting.
let running = new AbortController(); // Stops a fit alone, when a change has outdated it.

// Requests go one at a time, so that each starts from what the one before it left.
function enqueue(doing, problemPlace, task, signal = work.signal) {
  queue = queue.then(async () => {
    if (signal.aborted) return;
    clearProblems();
    showProgress([doing, 0, 0]);
    document.body.ariaBusy = "true";
    const timer = setTimeout(() => ($("busy").hidden = false), PATIENCE);
    try {
      await task(signal);
    } catch (error) {
      if (!signal.aborted) showProblem($(problemPlace), { text: error instanceof TypeError ? GONE : error.message });
    } finally {
      clearTimeout(timer);
      $("busy").hidden = true;
      document.body.ariaBusy = "false";
      remember();
    }
  });
}

function cancel() {
  running.abort();
  work.abort();
  work = new AbortController();
}

async function post(path, body, signal) {
  const response = await fetch(path, { method: "POST", body, signal });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// Long work replies with a line of JSON for each step of progress, and then one with its result.
async function ask(path, change, signal) {
  const doing = $("doing").textContent;
  const response = await post(path, JSON.stringify({ ...state, ...change }), signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { done, value } = await reader.read();
    if (done) throw new Error(GONE);
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const news of lines.map((line) => JSON.parse(line))) {
      if (!news.progress) return news;
      showProgress(news.progress[1] < news.progress[2] ? news.progress : [doing, 0, 0]);
    }
  }
}

function showProgress([doing, done, total]) {
  if ($("doing").textContent !== doing) $("doing").textContent = doing;
  if (done) $("progress").value = done / total;
  else $("progress").removeAttribute("value");
}

function showProblem(place, { text, html }) {
  const note = Object.assign(document.createElement("div"), { id: "problem", className: "problem", role: "alert" });
  if (html) note.innerHTML = html;
  else note.textContent = text;
  place.append(note);
  note.scrollIntoView({ block: "nearest" });
}

function clearProblems() {
  $("problem")?.remove();
  for (const control of document.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

// Open whatever hides a control, and give it the focus.
function reveal(key) {
  const field = document.querySelector(`[data-field~="${CSS.escape(key)}"]`);
  field?.closest("details")?.setAttribute("open", "");
  field?.querySelector("input, select, textarea")?.focus();
  return field;
}

function remember() {
  $("stale").hidden = answered === JSON.stringify(state);
  sessionStorage.setItem(location.pathname, JSON.stringify(state));
}

// Put new HTML in place, keeping the focus, any typing under way, and what was open or scrolled.
function swap(place, html) {
  const active = place.contains(document.activeElement) ? document.activeElement : null;
  const opened = [...place.querySelectorAll("details[open]")];
  const { scrollLeft = 0, scrollTop = 0 } = place.querySelector("#grid") ?? {};
  place.inert = true; // Removing a control that is being typed in fires its change event.
  place.innerHTML = html;
  place.inert = false;
  for (const { id } of opened) $(id)?.setAttribute("open", "");
  place.querySelector("#grid")?.scrollTo(scrollLeft, scrollTop);
  const twin = active && $(active.id);
  if (active) (twin ?? $("question") ?? $("check-title")).focus({ preventScroll: true });
  if (twin && active.matches("[type=text], textarea") && active.value !== active.defaultValue) {
    twin.value = active.value;
    twin.setSelectionRange(active.selectionStart, active.selectionEnd);
  }
}

function open(path, body) {
  cancel();
  enqueue("Opening the file", "data-problem", async (signal) => {
    if (body?.size > Number(document.body.dataset.uploadBytes)) throw new Error(document.body.dataset.tooLarge);
    const opened = await (await post(path, body, signal)).json();
    const fresh = { job: "fit", reading: {}, values: {}, ...opened };
    const reply = await ask("read", { ...fresh, suggest: !opened.job }, signal);
    if (reply.problem) return showProblem($("data-problem"), { html: reply.problem });
    state = fresh;
    shownOptions = "";
    $("result").hidden = true;
    for (const id of ["table", "options", "answer"]) $(id).replaceChildren();
    showReading(reply);
    showSources(false);
    ($("question") ?? $("check-title")).focus();
  });
}

function upload(file, name = file.name) {
  open(`upload?name=${encodeURIComponent(name)}`, file);
}

function useRecipe(file) {
  enqueue("Opening the recipe", "check-problem", async (signal) => {
    const opened = await post(`saved?name=${encodeURIComponent(file.name)}`, file, signal);
    // A saved analysis brings its job and its entries too.
    Object.assign(state, await opened.json());
    shownOptions = "";
  });
  reread();
}

function showSources(areShown) {
  $("sources").hidden = !areShown;
  $("another").hidden = false;
  $("another").ariaExpanded = String(areShown);
}

// `change` gives the change to the reader's options, from the state as it is when its turn comes.
function reread(change = () => ({})) {
  const place = shown ? "check-problem" : "data-problem";
  running.abort();
  enqueue("Reading", place, async (signal) => {
    let reply = null;
    try {
      reply = await ask("read", change(), signal);
    } finally {
      // A change that was not made must not seem to have been.
      if (shown && !reply?.table) showReading(shown);
    }
    if (reply.problem) return showProblem($(place), { html: reply.problem });
    if (!shown) showSources(false);
    // The job may have been changed again in the meantime.
    showReading(reply, state.job);
  });
}

function showReading(reply, job = reply.state.job) {
  Object.assign(state, reply.state, { job });
  shown = reply;
  document.title = `${state.name} · qemfit`;
  $("file-name").textContent = state.name;
  $("check").hidden = $("choose").hidden = false;
  swap($("table"), reply.table);
  const fault = document.querySelector(".fault");
  if (fault) $("grid").scrollTop = fault.offsetTop - $("grid").clientHeight / 2;
  $("job").elements.job.value = state.job;
  if (reply.options === shownOptions) return;
  swap($("options"), (shownOptions = reply.options));
  for (const control of $("options").querySelectorAll("[name]")) {
    const texts = state.values[control.name] ?? [];
    if (control.type === "checkbox") control.checked = texts.includes(control.value);
    else control.value = texts[0] ?? "";
    // An option that is in force is never out of sight.
    if (texts.join("")) control.closest("details")?.setAttribute("open", "");
  }
}

function run() {
  running.abort();
  running = new AbortController();
  const task = async (signal) => {
    if (!shown.is_read) return $("question").focus();
    const asked = JSON.stringify(state);
    const reply = await ask("run", {}, signal);
    if (reply.problem) {
      const field = reply.key && reveal(reply.key);
      field?.querySelector?.(":scope > :is(input, select, textarea)")?.setAttribute("aria-invalid", "true");
      return showProblem(field || $("run-problem"), { html: reply.problem });
    }
    answered = asked;
    $("result").hidden = false;
    $("answer").innerHTML = reply.answer;
    const frame = $("report");
    await new Promise((loaded) => frame.addEventListener("load", loaded));
    const report = frame.contentDocument.documentElement;
    const fit = () => (frame.style.height = `${Math.ceil(report.getBoundingClientRect().height)}px`);
    new ResizeObserver(fit).observe(report);
    fit();
    $("result-title").focus({ preventScroll: true });
    $("result-title").scrollIntoView();
  };
  enqueue("Working it out", "run-problem", task, running.signal);
}

async function copy(button) {
  const code = $(button.dataset.copy);
  getSelection().selectAllChildren(code);
  button.textContent = await navigator.clipboard.writeText(code.textContent).then(() => "Copied", () => "Press Ctrl+C");
  setTimeout(() => (button.textContent = "Copy"), 2500);
}

function changeReading(control) {
  const { value, dataset, name } = control;
  if ("column" in dataset) reread(() => ({ role: { [value]: [dataset.column] } }));
  else if (control.id === "recipe") control.files.length && useRecipe(control.files[0]);
  else if (control.id === "sheet") reread(() => ({ reading: { sheet: [value] } }));
  else if (dataset.rows) {
    if (value) reread(() => ({ set: { [dataset.rows]: [...new Set([...(state.reading[dataset.rows] ?? []), value])] } }));
  } else {
    const texts = value.split("\n").filter((text) => text.trim());
    control.defaultValue = value;
    reread(() => ({ set: { [name.replace("read.", "")]: texts.map((text) => text.trim()) } }));
  }
}

// Arrow keys change a closed menu at every step, so that change waits until the menu is left or Enter is pressed.
let isBrowsing = false;
let waiting = null;
function settle() {
  const control = waiting;
  waiting = null;
  if (control && !$("table").inert) changeReading(control);
}
$("table").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && waiting) {
    event.preventDefault();
    settle();
  }
  isBrowsing = event.target.matches("select") && !event.altKey && !["Enter", " ", "Tab"].includes(event.key);
  setTimeout(() => (isBrowsing = false));
});
$("table").addEventListener("focusout", ({ target }) => {
  // Text that `swap` carried over fires no change event of its own.
  if (target.matches("[type=text], textarea") && target.value !== target.defaultValue) waiting = target;
  settle();
});
$("table").addEventListener("change", ({ target }) => {
  waiting = target;
  if (!isBrowsing) settle();
});

$("job").addEventListener("input", ({ target }) => {
  if (target.name === "job") state.job = target.value;
  else state.values[target.name] = new FormData($("job")).getAll(target.name);
  remember();
});
$("job").addEventListener("change", ({ target }) => {
  if (!$("options").inert && (target.name === "job" || "rereads" in target.dataset)) reread();
});
$("job").addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  const { example, set, goto, copy: copied } = button?.dataset ?? {};
  if (example) open(`example/${example}`);
  if (set) reread(() => ({ set: JSON.parse(set) }));
  if (goto) reveal(goto).querySelector("[type=radio]")?.click();
  if (copied) copy(button);
  if (button?.id === "no-recipe") {
    delete state.recipe;
    reread();
  }
});
$("cancel").addEventListener("click", () => {
  const next = !shown ? $("file") : running.signal.aborted ? $("check-title") : $("run");
  next.focus();
  cancel();
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && !$("busy").hidden && $("cancel").click());
$("another").addEventListener("click", () => showSources($("sources").hidden));
$("file").addEventListener("change", ({ target }) => {
  if (target.files.length) upload(target.files[0]);
  target.value = "";
});
$("use-pasted").addEventListener("click", () => {
  if ($("pasted").value.trim()) return upload(new Blob([$("pasted").value]), "pasted.txt");
  clearProblems();
  showProblem($("pasted").parentNode, { text: "Copy the cells in your spreadsheet, and paste them in this box first." });
});
for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", kind === "dragover");
    if (kind === "drop" && event.dataTransfer.files.length) upload(event.dataTransfer.files[0]);
  });
}

const remembered = JSON.parse(sessionStorage.getItem(location.pathname));
if (remembered?.file) {
  state = remembered;
  reread();
} else if ("hasFirst" in document.body.dataset) open("first");
