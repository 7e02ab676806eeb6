// Read the form, and show the prediction or why there is none. All words are set as text.

const NUMBER = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i;
/** A comma before three digits may mark either decimals or thousands. */
const AMBIGUOUS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

/** One of {value}, {isMissing} and {problem}. */
function reading(field, typed) {
  const text = typed.trim().replace("\u2212", "-");
  if (!text) return { isMissing: true };
  if (field.levels) return { value: field.levels[Number(text)] };
  if (AMBIGUOUS.test(text)) return { problem: "Use a point for decimals, and no comma for thousands." };
  const value = NUMBER.test(text) ? Number(text.replace(",", ".")) : NaN;
  if (!Number.isFinite(value)) return { problem: "This is not a number." };
  if (value < field.low || value > field.high) {
    return { problem: `${text} is out of range. It must be ${field.hint}.` };
  }
  return { value };
}

function percent(risk) {
  if (risk > 0 && risk < 1e-4) return "<0.01%";
  if (risk > 0.999) return ">99.9%";
  return `${(100 * risk).toFixed(risk > 0 && risk < 0.00995 ? 2 : 1)}%`;
}

/** With decimals enough to tell the limits of the interval apart. */
function amountFormat([low, high]) {
  const width = Number.isFinite(high - low) && high > low ? high - low : Math.abs(low) || 1;
  return (value) => {
    if (!Number.isFinite(value)) return value < 0 ? "-\u221e" : "\u221e";
    const size = Math.min(width, Math.abs(value) || width);
    const decimals = Math.max(1 - Math.floor(Math.log10(size)), 0);
    return decimals > 10 ? value.toPrecision(6) : value.toFixed(decimals);
  };
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** A picture of the numbers beside it, on a scale from 0 to 100%. */
function bar({ mean, limits: [low, high] }) {
  const [band, mark] = [element("span", "band"), element("span", "mark")];
  Object.assign(band.style, { left: `${100 * low}%`, width: `${100 * (high - low)}%` });
  mark.style.left = `${100 * mean}%`;
  const ends = element("div", "ends", element("span", "", "0%"), element("span", "", "100%"));
  const whole = element("div", "", element("div", "bar", band, mark), ends);
  whole.setAttribute("aria-hidden", "true");
  return whole;
}

function shownOutput(model, output, label) {
  const heading = element("h3", "", label);
  if (output.problem) return element("div", "output", heading, element("p", "problem", output.problem));
  const format = model.isRisk ? percent : amountFormat(output.limits);
  const number = (value) => Object.assign(element("data", "", format(value)), { value });
  const interval = (name, [low, high]) =>
    element("p", "", `${model.level} ${name}: `, element("span", "pair", number(low), " to ", number(high)));
  const parts = [heading, element("p", "estimate", number(output.mean))];
  parts.push(output.note ? element("p", "", output.note) : interval("credible interval", output.limits));
  if (output.observation) parts.push(interval("interval for one new observation", output.observation));
  if (model.isRisk) parts.push(bar(output));
  return element("div", "output", ...parts);
}

function start(model) {
  const predict = predictorOf(model);
  const form = document.getElementById("form");
  const result = document.getElementById("result");
  const controls = model.fields.map((_, k) => document.getElementById(`input${k}`));
  // A field is only marked once it was left, so that "6" is no error on the way to "65".
  const left = new Set();

  function mark(readings) {
    readings.forEach(({ isMissing, problem }, k) => {
      const words = left.has(controls[k]) ? problem || (isMissing && "This is needed.") || "" : "";
      document.getElementById(`input${k}-problem`).textContent = words;
      controls[k].setAttribute("aria-invalid", String(Boolean(words)));
    });
  }

  function contents(readings) {
    const missing = model.fields.filter((_, k) => readings[k].isMissing).map((field) => field.label);
    const wrong = readings.flatMap(({ problem }, k) => (problem ? `${model.fields[k].label}: ${problem}` : []));
    const { problems = wrong, outputs } =
      missing.length || wrong.length ? {} : predict(readings.map(({ value }) => value));
    if (outputs) return outputs.map((output, k) => shownOutput(model, output, model.outputs[k]));
    return [
      element("p", "none", "No result yet."),
      ...problems.map((words) => element("p", "problem", words)),
      ...(missing.length ? [element("p", "", `Still needed: ${missing.join(", ")}.`)] : []),
    ];
  }

  let shown = null;
  function update() {
    const readings = model.fields.map((field, k) => reading(field, controls[k].value));
    mark(readings);
    const entered = JSON.stringify(readings);
    if (entered === shown) return; // a screen reader would announce it again
    shown = entered;
    result.replaceChildren(); // so that no old number stays if the next line fails
    result.append(...contents(readings));
  }

  form.addEventListener("input", (event) => {
    left.delete(event.target);
    update();
  });
  for (const name of ["change", "focusout"]) {
    form.addEventListener(name, (event) => {
      left.add(event.target);
      update();
    });
  }
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", () => {
    left.clear();
    controls.forEach((control) => (control.value = ""));
    update();
  });
  window.addEventListener("pageshow", update); // the browser may have restored the form
  update();
}
