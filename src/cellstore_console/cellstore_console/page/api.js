// The gateway's routes, which are all that the pages know of the warehouse.

const FIRST_PATIENCE_MS = 60000;  // the server loads its libraries for the first page
const ACT_PATIENCE_MS = 120000;
export const LIVE_PATIENCE_MS = 5000;

const acts = Vue.ref(0);  // counts them, so that each poll looks again at once
export const me = Vue.reactive({ name: null, role: "", may: [] });
export const freshKey = () => [...crypto.getRandomValues(new Uint32Array(2))].map((n) => n.toString(16)).join("");
// A name as part of a path. A browser takes . and .. for folders however they are encoded; the server drops the space.
export const inPath = (name) => encodeURIComponent(/^\.\.?$/.test(name) ? `${name} ` : name);

// A browser opens six connections to a server at most, and Stop must not wait for one.
const underWay = new Set();

// The server's sentences name acts and fields as a program spells them, between backticks.
const SENTENCES = new Set(["error", "message", "reason", "problem", "text"]);
const plain = (key, value) => (SENTENCES.has(key) && typeof value === "string"
  ? value.replaceAll(/`([a-z])([a-z_ -]*)`/g, (_, first, rest) => `“${first.toUpperCase()}${rest.replaceAll(/[_-]/g, " ")}”`)
  : value);

// Throws an Error with the server's words and `code`. Its `inDoubt` says that the request may have been carried out.
async function call(path, options, patience) {
  let answer, content;
  const request = new AbortController(), deadline = AbortSignal.timeout(patience);
  deadline.onabort = () => request.abort(deadline.reason);
  if (path === "stop") underWay.forEach((other) => other.abort());
  else underWay.add(request);
  try {
    answer = await fetch(path, { ...options, cache: "no-store", signal: request.signal });
    content = JSON.parse(await answer.text(), plain);
  } catch (cause) {
    if (cause.name === "AbortError") throw Object.assign(new Error("this gave way to Stop"), { inDoubt: true, gaveWay: true });
    const who = cause.name === "TimeoutError" ? "the warehouse" : "the page's server";
    throw Object.assign(new Error(`${who} does not answer`), { inDoubt: true });
  } finally {
    underWay.delete(request);
  }
  if (answer.status === 401) location.reload();  // which asks for a token
  if (!answer.ok) throw Object.assign(new Error(content.error), { code: content.code, inDoubt: answer.status >= 500 });
  return content;
}

export const get = (path) => call(path, {}, FIRST_PATIENCE_MS);

export async function post(path, body = {}) {
  const options = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  try {
    return await call(path, options, ACT_PATIENCE_MS);
  } catch (error) {
    if (error.inDoubt) error.message += ". It may or may not have been carried out; look before you go on";
    throw error;
  } finally {
    acts.value++;
  }
}

// Follows `path()` for as long as the calling component lives and its page is seen. The answer's `path` says
// what its `data` is of. An answer that was asked for before the last act is dropped.
export function poll(path, everyMs, patience = FIRST_PATIENCE_MS) {
  const answer = Vue.shallowReactive({ data: null, error: "", path: "" });
  Vue.watch([path, acts], async ([asked], _, onCleanup) => {
    let current = true;
    onCleanup(() => (current = false));
    while (current) {
      const began = performance.now();
      if (!document.hidden) {
        const news = await call(asked, {}, answer.data ? patience : FIRST_PATIENCE_MS).then(
          (data) => ({ data, error: "", path: asked }),
          (error) => (error.gaveWay ? {} : { error: error.message }),
        );
        if (current) Object.assign(answer, news);
      }
      // What is slow to answer is asked for less often.
      const rest = answer.error ? 1000 : Math.max(everyMs, Math.min(3 * (performance.now() - began), patience / 2));
      await new Promise((wake) => setTimeout(wake, rest));
    }
  }, { immediate: true });
  return answer;
}

export function followMe() {
  const answer = poll(() => "me", 5000);
  Vue.watchEffect(() => Object.assign(me, answer.data));
}
