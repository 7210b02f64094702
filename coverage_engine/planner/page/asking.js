// Requests to the planner's server.

/** An error to show to the user. `field` names the form field that it concerns, if any. */
export class Refusal extends Error {
  constructor(message, field = null) {
    super(message);
    this.field = field;
  }
}

/** Post `body` to /api/`address`. Return the parsed JSON or an ArrayBuffer, or throw a Refusal. */
export async function post(address, body) {
  const noServer = () => new Refusal("The planner does not answer; start it again, and open the address that it prints.");
  const reply = await fetch(`/api/${address}`, { method: "POST", body }).catch(() => Promise.reject(noServer()));
  if (reply.status === 403) throw noServer();
  if (reply.status >= 500) throw new Refusal("The request failed; see the terminal for the reason.");
  if (!reply.headers.get("content-type").includes("json")) return reply.arrayBuffer();
  const content = await reply.json();
  if (content.error) throw new Refusal(content.error, content.field);
  return content;
}

/** Post an object as JSON. */
export const ask = (address, question = {}) => post(address, JSON.stringify(question));

/** Wrap `work` so that calls never overlap. Of the calls made while it runs, only the last is run. */
export function oneAtATime(work) {
  let isRunning = false;
  let waiting = null;
  return async (...args) => {
    waiting = args;
    if (isRunning) return;
    isRunning = true;
    try {
      while (waiting) {
        const next = waiting;
        waiting = null;
        await work(...next);
      }
    } finally {
      isRunning = false;
    }
  };
}

/** Decode the message from map_overlay.encode_overlay: its metadata, field strength and margin. */
export function unpacked(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const metadata = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const values = new Int16Array(buffer, 4 + length);
  const count = metadata.side ** 2;
  return { ...metadata, field: values.subarray(0, count), margin: values.subarray(count) };
}
