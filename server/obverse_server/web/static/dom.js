// Building the page. Text only ever enters it as text nodes and attribute values, never as markup.

const $ = (selector) => document.querySelector(selector);
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// An element, as in h("td.number", "12") or h("a", { href }, "name").
function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of present(children)) element.append(child);
  return element;
}

// Gives an element new content, but touches only what differs, so that an update loses no one's
// selection, focus or place in a list.
function fill(element, ...children) {
  morph(element, h("div", children));
}

function morph(element, model) {
  const old = [...element.childNodes];
  const wanted = [...model.childNodes];
  wanted.forEach((node, place) => {
    if (!old[place]) element.append(node);
    else if (old[place].cloneNode().isEqualNode(node.cloneNode())) morph(old[place], node);
    else old[place].replaceWith(node);
  });
  for (const node of old.slice(wanted.length)) node.remove();
}

const clipped = (tag, text) => h(`${tag}.clip`, { title: text }, text);
const trialLink = (id, text = `trial ${id}`) => h("button.link", { "data-trial": id }, text);
const table = (headings, rows) => h("table", h("thead", h("tr", headings)), h("tbody", rows));
const pill = (study) => h(`span.pill.${study.state}`, study.state);

function progressBar(study) {
  const part = (state) =>
    h(`i.${state}`, { style: `width: ${(100 * study[state]) / study.budget}%` });
  return h("div.bar", ["completed", "failed", "discarded", "running"].map(part));
}

function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
