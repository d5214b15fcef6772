// The page's source of data when `tunstore serve` shows it: the server's own routes.

/** A hit shows at most so many characters of its match, and of its title. */
const MOST_SHOWN = 200;

/** @returns {Record<string, string>} */
function authorization() {
  const token = sessionStorage.getItem("token");
  if (!token) return {};
  // A header is made of bytes, and the server expects those of UTF-8.
  const bytes = Array.from(new TextEncoder().encode(token), (byte) => String.fromCharCode(byte));
  return { Authorization: `Bearer ${bytes.join("")}` };
}

/**
 * @param {number} status
 * @param {string} body
 * @param {boolean} hadToken
 * @returns {import("./types.js").Failure}
 */
function refusal(status, body, hadToken) {
  let message = `The server answered with the status ${status}.`;
  try {
    message = JSON.parse(body).error ?? message;
  } catch {
    // A proxy in between may answer with a page of its own.
  }
  const needsToken = status === 401;
  if (needsToken) message = hadToken ? "The server refused that token. Type it again." : "This server needs a token.";
  return Object.assign(new Error(message), { status, needsToken, mayPass: status >= 500 });
}

/**
 * @param {string} route
 * @param {string[][] | Record<string, string>} parameters
 * @param {RequestInit} options
 */
async function request(route, parameters = {}, options = {}) {
  const headers = authorization();
  let response;
  let body;
  try {
    response = await fetch(`${route}?${new URLSearchParams(parameters)}`, { ...options, headers });
    body = new Uint8Array(await response.arrayBuffer());
  } catch {
    const message = `The server at ${location.host} does not answer. Check that \`tunstore serve\` is still running.`;
    throw Object.assign(new Error(message), { mayPass: true });
  }
  if (response.ok) return body;
  throw refusal(response.status, new TextDecoder().decode(body), "Authorization" in headers);
}

/** @param {Parameters<typeof request>} given */
async function requestJson(...given) {
  return JSON.parse(new TextDecoder().decode(await request(...given)));
}

/**
 * @param {Record<string, string>} parameters
 * @param {string | undefined} after
 * @param {string[]} conditions
 */
function forPage(parameters, after, conditions) {
  const pairs = Object.entries(after ? { ...parameters, after } : parameters);
  return [...pairs, ...conditions.map((condition) => ["where", condition])];
}

/**
 * A record has the field `page.title` as `{"page": {"title": …}}`, if that is how it came.
 * @param {any} record
 * @param {string} field
 * @returns {string | undefined}
 */
function textAt(record, field) {
  if (typeof record?.[field] === "string") return record[field];
  const outer = Object.keys(record ?? {}).find((key) => field.startsWith(`${key}.`));
  return outer === undefined ? undefined : textAt(record[outer], field.slice(outer.length + 1));
}

/** @type {import("./types.js").Source} */
export const source = {
  async facts() {
    const info = await requestJson("info");
    /** @type {Set<string>} */
    const codecs = new Set();
    /** @type {Set<string>} */
    const fields = new Set();
    for (const archive of info.archives) {
      for (const model of archive.models) codecs.add(model.codec);
      for (const name of archive.fields) fields.add(name);
    }
    return {
      documents: info.documents,
      textBytes: info.text_bytes,
      fileBytes: info.file_bytes,
      codecs: [...codecs],
      sections: info.sections,
      fields: [...fields],
      jsonFields: info.json_fields,
    };
  },

  ids(prefix, after, conditions) {
    return requestJson("docs", forPage({ prefix }, after, conditions));
  },

  position(name) {
    return requestJson("docs", { id: name, format: "position" });
  },

  async fields(id) {
    const found = await requestJson("docs", { id, format: "fields" });
    return { textField: found.text_field, fields: found.fields };
  },

  read(id, field, unit, range) {
    return request("docs", { id, field, [unit]: range }).catch((error) => {
      // A field that is null has no passages, but it can be had whole.
      if (error.status === 404) return request("docs", { id, field });
      throw error;
    });
  },

  search({ pattern, isRegex, ignoresCase, field, conditions }, after) {
    const parameters = { q: pattern, regex: String(isRegex), ignore_case: String(ignoresCase) };
    return requestJson("search", forPage(field ? { ...parameters, field } : parameters, after, conditions));
  },

  async excerpts(hits, margin, titleField) {
    const ranges = hits.map(({ chars }) => chars && [chars[0], Math.min(chars[1], chars[0] + MOST_SHOWN)]);
    const passages = hits.map(({ id, field }, place) => {
      const chars = ranges[place];
      return chars ? { id, field, chars, margin } : { id, field, bytes: [0, 0] };
    });
    const titles = titleField ? hits.map(({ id }) => ({ id, field: titleField, chars: [0, MOST_SHOWN] })) : [];
    const body = JSON.stringify({ ids: [...passages, ...titles] });
    // A title that is not UTF-8 fails the batch. The hits then have only their snippets.
    const { docs } = await requestJson("batch", {}, { method: "POST", body }).catch(() => ({ docs: [] }));
    return hits.map(({ field }, place) => {
      const text = textAt(docs[place], field);
      const range = ranges[place];
      if (text === undefined || !range) return undefined;
      const characters = [...text];
      const start = Math.min(range[0], margin);
      const end = start + range[1] - range[0];
      return {
        before: characters.slice(0, start).join(""),
        match: characters.slice(start, end).join(""),
        after: characters.slice(end).join(""),
        title: titleField && textAt(docs[hits.length + place], titleField),
      };
    });
  },

  async codewordLengths(id, field) {
    const found = await requestJson("docs", { id, field, format: "codewords" });
    return found.lengths;
  },
};
