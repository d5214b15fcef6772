// Recognises a conversation in JSON, and says what each of its turns is made of.

/** @typedef {import("./json.js").JsonNode} JsonNode */

const SPEAKER_KEYS = ["role", "from", "speaker", "sender", "author"];
const TEXT_KEYS = ["content", "text", "value", "utterance", "message", "body", "parts"];
const CALL_KEYS = ["tool_calls", "function_call"];
const TOOLS = ["tool", "function", "observation", "ipython"];

/**
 * @param {JsonNode | undefined} node
 * @param {string[]} keys The likeliest comes first.
 */
function member(node, keys) {
  const members = node?.kind === "object" ? node.parts.filter((part) => part.path !== undefined) : [];
  return keys.map((key) => members.find((part) => part.key.toLowerCase() === key)).find(Boolean);
}

/** @param {JsonNode} turn */
function speakerOf(turn) {
  const speaker = member(turn, SPEAKER_KEYS);
  const name = member(speaker, ["role", "name"]) ?? speaker;
  return name?.kind === "string" ? name : undefined;
}

/** @param {JsonNode} node */
export function isConversation(node) {
  const turns = node.parts.filter((turn) => speakerOf(turn) && member(turn, [...TEXT_KEYS, ...CALL_KEYS]));
  return node.kind === "list" && turns.length > node.parts.length / 2;
}

/** @param {JsonNode} call */
function describeCall(call) {
  const name = member(member(call, ["function"]) ?? call, ["name"])?.text;
  return name ? `calls ${name}` : (member(call, ["type"])?.text ?? "more");
}

/**
 * What a turn shows. A piece with a label is folded, and any other is a text. Undefined if it is no turn.
 * @param {JsonNode} turn
 */
export function layOut(turn) {
  const speaker = speakerOf(turn);
  if (!speaker) return undefined;
  /** @type {{node: JsonNode, label?: string}[]} */
  const pieces = [];
  const content = member(turn, TEXT_KEYS);
  const isFromTool = TOOLS.includes(speaker.text.toLowerCase());
  // The content may be a list of blocks, each of which is a text or the use of a tool.
  const blocks = content?.kind === "list" ? content.parts : [content];
  for (const block of blocks) {
    if (!block || (block.text === "null" && block.kind === "word")) continue;
    const text = member(block, ["text"]) ?? block;
    if (text.kind !== "string") pieces.push({ node: block, label: describeCall(block) });
    else pieces.push({ node: text, label: isFromTool ? `result: ${text.text.slice(0, 200)}` : undefined });
  }
  for (const calls of CALL_KEYS.map((key) => member(turn, [key]))) {
    if (calls?.kind === "object") pieces.push({ node: calls, label: describeCall(calls) });
    if (calls?.kind === "list") pieces.push(...calls.parts.map((node) => ({ node, label: describeCall(node) })));
  }
  return { speaker: speaker.text, pieces };
}
