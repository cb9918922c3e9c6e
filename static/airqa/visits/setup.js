// What the page tells the scripts: addresses, and translations.

const setup = JSON.parse(document.getElementById("visits-setup").textContent);

export const urls = setup.urls;

export function _(text, values = {}) {
  return (setup.words[text] || text).replace(/%\((\w+)\)s/g, (match, name) => values[name]);
}

export const link = (query = {}) => `${urls.home}?${new URLSearchParams(query)}`.replace(/\?$/, "");
