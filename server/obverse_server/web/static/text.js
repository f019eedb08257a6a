// Numbers and times in words.

function number(value, digits = 6) {
  if (typeof value !== "number") return value ?? "";
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  if (Number.isInteger(value) && size < 1e9 && (size < 1e6 || rounded !== value))
    return String(value);
  if (size >= 1e-4 && size < 1e6) return String(rounded);
  return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
}

const whole = (amount) => amount.toLocaleString("en-US");
const count = (amount, noun) => `${whole(amount)} ${noun}${amount === 1 ? "" : "s"}`;
const percent = (part, all) => `${number((100 * part) / all, 2)}%`;
const withUnit = ({ units }, name) =>
  joined([name, new Map(units).get(name)?.replace(/.+/, "[$&]")], " ");
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
const joined = (parts, glue = " · ") => parts.filter(Boolean).join(glue);

function span(seconds) {
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 9.95) return `${seconds.toFixed(1)} s`;
  const minutes = Math.floor(Math.round(seconds) / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 24) return `${whole(Math.floor(hours / 24))} d ${hours % 24} h`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return `${minutes ? `${minutes} min ` : ""}${Math.round(seconds) % 60} s`;
}

// A user's text for plotly, which would read tags and entities in it.
function label(text, most = 40) {
  const letters = [...String(text)];
  const short = letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : String(text);
  return short.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}
