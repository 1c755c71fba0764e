// @ts-check
// The picker's language. The console is in English, so only a station loads a translation.

const STORED = "language";
const wanted = new URLSearchParams(location.search).get("lang") ?? localStorage.getItem(STORED);
const asked = new URLSearchParams({ lang: [wanted, ...navigator.languages].filter(Boolean).join() });

/** @type {{language: string, languages: Record<string, string>, words: Record<string, string>}} */
const catalog = location.pathname.endsWith("/station")
  ? await (await fetch(`words.json?${asked}`)).json()
  : { language: "en", languages: {}, words: {} };
export const { language, languages } = catalog;
document.documentElement.lang = language;

/**
 * A sentence in the page's language, with each {name} filled in.
 * @param {string} english
 * @param {Record<string, string | number | null>} [facts]
 * @returns {string}
 */
export function t(english, facts = {}) {
  const pattern = Object.hasOwn(catalog.words, english) ? catalog.words[english] : english;
  return pattern.replaceAll(/\{(\w+)\}/g, (_, name) => facts[name]?.toLocaleString(language) ?? "");
}

/**
 * @param {string} chosen
 * @returns {void}
 */
export function chooseLanguage(chosen) {
  localStorage.setItem(STORED, chosen);
  const address = new URL(location.href);
  address.searchParams.delete("lang");
  location.replace(address);
}
