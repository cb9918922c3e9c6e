// Building the page. Text only ever goes in as text.

import { urls } from "./setup.js";

const present = (children) => children.flat(Infinity).filter((child) => child instanceof Node || (child && child !== true));

// h("a.button", {href, onclick}, "text", ...). Children that are empty or false are left out.
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== null && value !== undefined) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

// Leaves the page alone if nothing has changed, so that no tap or focus is lost and nothing is read out twice.
export function fill(element, ...children) {
  const wanted = h("div", {}, children);
  if (wanted.innerHTML !== element.innerHTML) element.replaceChildren(...wanted.childNodes);
}

function icon(name) {
  const [svg, use] = ["svg", "use"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  use.setAttribute("href", `${urls.icons}#${name}`);
  svg.append(use);
  return svg;
}

export const badge = (tone, text) => h(`span.badge.${tone}`, {}, icon(tone), text);
export const notice = (tone, ...children) => h(`div.notice.${tone}`, {}, children);
export const button = (text, onclick, style = "") => h(`button${style}`, { type: "button", onclick }, text);
export const heading = (title, about) => h("div.heading", {}, h("div", {}, h("h1", { tabindex: -1 }, title), about && h("p", {}, about)));
export const card = (title, ...children) => h("section.card", {}, h("header", {}, h("h2", {}, title)), children);
export const facts = (pairs) => h("dl.facts", {}, pairs.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));

export function row(href, title, about, ...badges) {
  return h(href ? "a.row" : "div.row", { href }, h("span", {}, h("strong", {}, title), h("span.muted", {}, about)), h("span.states", {}, badges));
}

// Resolves with the value of the chosen [text, value] pair; with undefined if the dialog is dismissed.
export function ask(title, lines, answers) {
  return new Promise((resolve) => {
    let chosen;
    const choose = (value) => () => {
      chosen = value;
      dialog.close();
    };
    const onclose = () => {
      dialog.remove();
      resolve(chosen);
    };
    const buttons = answers.map(([text, value], index) => button(text, choose(value), index ? "" : ".primary"));
    const parts = [h("h2", { id: "question" }, title), lines.map((line) => h("p", {}, line)), h("div.buttons", {}, buttons)];
    const dialog = h("dialog", { "aria-labelledby": "question", onclose }, parts);
    document.body.append(dialog);
    dialog.showModal();
  });
}

export function go(address, replace = false) {
  history[replace ? "replaceState" : "pushState"](null, "", address);
  dispatchEvent(new Event("popstate"));
}
