// Questions to the server. A refusal is thrown, with the field that it is about.

export class Refusal extends Error {
  constructor(message, field = null) {
    super(message);
    this.field = field;
  }
}

export async function post(address, body) {
  const gone = () => new Refusal("The planner does not answer; start it again, and open the address that it prints.");
  const reply = await fetch(`/api/${address}`, { method: "POST", body }).catch(() => Promise.reject(gone()));
  if (reply.status === 403) throw gone();
  if (reply.status >= 500) throw new Refusal("That failed; the terminal says why.");
  if (!reply.headers.get("content-type").includes("json")) return reply.arrayBuffer();
  const found = await reply.json();
  if (found.error) throw new Refusal(found.error, found.field);
  return found;
}

export const ask = (address, question = {}) => post(address, JSON.stringify(question));

/** Run `work` one call at a time. Of those that come meanwhile only the last is run. */
export function oneAtATime(work) {
  let [isRunning, waiting] = [false, null];
  return async (...given) => {
    waiting = given;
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

export function unpacked(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const found = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const [values, count] = [new Int16Array(buffer, 4 + length), found.side ** 2];
  return { ...found, field: values.subarray(0, count), margin: values.subarray(count) };
}
