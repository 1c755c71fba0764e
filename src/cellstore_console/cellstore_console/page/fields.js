// What can be typed into a form. Numbers are read from text: a browser's number field drops a decimal comma.

import { t } from "./words.js";

function whole(text) {
  if (!/^-?\d+$/.test(text)) throw new Error(t("must be a whole number, in digits alone"));
  return Number(text);
}

function decimal(text) {
  if (!/^(\d+[.,]?\d*|[.,]\d+)$/.test(text)) throw new Error("must be a number, such as 2.5 or 2,5");
  if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(text)) {
    throw new Error(`could be thousands or decimals; write ${text.replace(/[.,]/, "")} or ${text}0`);
  }
  return Number(text.replace(",", "."));
}

function cell(text) {
  const found = /^\(?(\d+)[\s,]+(\d+)[\s,]+(\d+)\)?$/.exec(text);
  if (!found) throw new Error("must be x, y and z, such as 2 0 1");
  return found.slice(1).map(Number);
}

const lines = (text) => text.split("\n").filter((line) => line.trim()).map((line) => {
  const [first, ...details] = line.trim().split(/\s+(?=(?:lot|version|expiry)=)/), found = /^(.*\S)\s+(\d+)$/.exec(first);
  if (!found) throw new Error(`need a SKU, a quantity, and then any of lot=, version= and expiry=, unlike “${line}”`);
  return { sku: found[1], quantity: Number(found[2]), ...Object.fromEntries(details.map((each) => each.split(/=(.*)/, 2))) };
});

const WHOLE = { read: whole, inputmode: "numeric" };
const CELL = { read: cell, placeholder: "x y z" };
const FLAG = { type: "checkbox" };

// By the key in the request's body. `read` turns the text into its value, or throws what is wrong with it.
export const FIELDS = {
  container: { label: t("Container") },
  order_id: { label: "Id" },
  sku: { label: t("SKU") },
  lot: { label: t("Lot") },
  exact: { label: t("It has no lot but the one named"), ...FLAG },
  expiry: { label: "Expiry", type: "date" },
  quantity: { label: "Quantity", ...WHOLE },
  counted: { label: t("Counted"), ...WHOLE },
  mass: { label: "Mass, kg", read: decimal, inputmode: "decimal" },
  priority: { label: "Priority", read: whole, placeholder: "0" },
  due: { label: "Due", type: "datetime-local", read: (text) => new Date(text).toISOString() },
  older_than: { label: "Not counted for, days", ...WHOLE },
  max_containers: { label: "At most, containers", ...WHOLE },
  lines: { label: "Lines", read: lines, tag: "textarea", placeholder: "green tea 12\njam 6 lot=L8" },
  goods: { label: "Goods", read: lines, tag: "textarea", placeholder: "green tea 12\njam 6 lot=L8 expiry=2031-06-01" },
  version: { label: "Version" },
  scan: { label: "Or scan its barcode" },
  fragility: { label: "Fragility, 0 to 1", read: decimal, inputmode: "decimal" },
  group: { label: "Group" },
  issue: { label: "Issue rule", options: () => ["fifo", "lifo", "expiry", "cheapest"], none: "the warehouse's" },
  shelf_life: { label: "Keeps at least, days", ...WHOLE },
  port: { label: "Port", options: (ports) => ports.map((port) => port.name), none: "any" },
  name: { label: "Name" },
  axes: { label: "Axes", options: () => ["x", "y", "z", "xy", "xz", "yz"], none: "all" },
  at: { label: "Cell", ...CELL },
  to: { label: "Opposite corner", ...CELL },
  target: { label: "To cell", ...CELL },
  pick: { label: "Pick from it, and store it again", ...FLAG },
  partial: { label: "Accept it although stock is short", ...FLAG },
  file: { label: "File", type: "file" },
  encoding: { label: "Encoding, if not UTF-8" },
  sheet: { label: "Sheet, if a workbook has several" },
  hidden: { label: "Hidden rows and columns", options: () => ["skip", "include"], none: "" },
  note: { label: "Note, for the history" },
};

// A field that is not listed above is made from its schema in the act's table.
export function fieldOf(name, act) {
  if (FIELDS[name]) return FIELDS[name];
  const { description, type, format, enum: words } = act.schemas[name];
  const kind = words ? { options: () => words, none: "" } : format ? { type: format }
    : { boolean: FLAG, integer: WHOLE, number: { read: decimal }, array: CELL }[type];
  return { label: description[0].toUpperCase() + description.slice(1), ...kind };
}

// A file's value is the File; all else is as the body wants it. What is left empty is left out.
export function readFields(form, names, act) {
  const values = {};
  for (const name of names) {
    const { label, type, read = (text) => text } = fieldOf(name, act), input = form.elements[name];
    const given = type === "checkbox" ? input.checked : type === "file" ? input.files[0] : input.value.trim();
    try {
      if (given) values[name] = read(given);
    } catch (error) {
      throw new Error(`${label} ${error.message}`);
    }
  }
  return values;
}
