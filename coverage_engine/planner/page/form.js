// Build, read and fill the form from the server's description of its fields.

import { byId, element } from "./elements.js";

const STEPS = { lat: 0.01, lon: 0.01, frequency_khz: 9, beam_deg: 10, radius_km: 10 };

function createControl(field) {
  if (field.kind === "bool") return element("input", { type: "checkbox" });
  if (field.kind !== "choice") {
    const isNumber = ["float", "int"].includes(field.kind);
    return element("input", { placeholder: field.blank, inputMode: isNumber ? "decimal" : "text" });
  }
  const blank = field.usual === null ? [new Option(field.blank || "default", "")] : [];
  return element("select", {}, ...blank, ...field.choices.map((choice) => new Option(choice, choice)));
}

/** Build the form. `onChange` is called with a field, and whether the user has finished editing it. */
export function build(fields, onChange) {
  const panels = new Map();
  for (const field of fields) {
    if (!panels.has(field.panel)) {
      const [box, title] = field.isFirst ? ["section", "h2"] : ["details", "summary"];
      panels.set(field.panel, element(box, {}, element(title, {}, field.panel)));
      byId(field.isFirst ? "form" : "more").append(panels.get(field.panel));
    }
    const input = Object.assign(createControl(field), { id: field.name, name: field.name });
    input.setAttribute("aria-describedby", `error-${field.name}`);
    input.oninput = () => onChange(field, input.type !== "text");
    input.onchange = () => input.type === "text" && onChange(field, true);
    input.addEventListener("keydown", (event) => {
      const isEntered = input.type === "text" && event.key === "Enter";
      if (isEntered || (input.inputMode === "decimal" && stepWithArrowKey(input, event))) onChange(field, true);
    });
    const label = element("label", { htmlFor: field.name }, `${field.label} `, element("small", {}, field.unit));
    const error = element("p", { id: `error-${field.name}`, className: "error", role: "alert" });
    panels.get(field.panel).append(element("div", { className: "field", title: field.help }, label, input, error));
  }
  for (const form of document.forms) form.onsubmit = (event) => event.preventDefault();
}

/** Step a number if an arrow key was pressed: a power by 1 dB, a frequency by one channel. */
function stepWithArrowKey(input, event) {
  const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key];
  const value = parseFloat(input.value);
  if (!sign || isNaN(value)) return false;
  event.preventDefault();
  const isChannel = input.id === "frequency_khz";
  const step = isChannel && value % 9 ? (value % 10 ? 1 : 10) : STEPS[input.id] ?? 1;
  input.value = input.id === "emrp_kw" ? +(value * 10 ** (sign / 10)).toPrecision(3) : +(value + sign * step).toFixed(6);
  return true;
}

export const valueOf = (name) => (byId(name).type === "checkbox" ? byId(name).checked : byId(name).value.trim());

/** Put values into the form's fields, by name. */
export function fill(values) {
  for (const [name, value] of Object.entries(values)) {
    const input = document.querySelector(`.field [name="${name}"]`);
    if (input?.type === "checkbox") input.checked = Boolean(value);
    else if (input) input.value = Array.isArray(value) ? value.join(" ") : value ?? "";
  }
  byId("beam_deg").parentNode.hidden = byId("antenna").value !== "cardioid";
}

/** Clear all error messages, and then show `refusal` (if not null) beside its field. */
export function complain(refusal) {
  for (const message of document.querySelectorAll(".error")) message.textContent = "";
  for (const input of document.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  if (!refusal) return;
  const message = byId(`error-${refusal.field}`) ?? byId("error");
  message.textContent = refusal.message;
  message.parentNode.querySelector(`[name="${refusal.field}"]`)?.setAttribute("aria-invalid", "true");
  message.closest("details")?.setAttribute("open", "");
  message.scrollIntoView({ block: "nearest" });
}
