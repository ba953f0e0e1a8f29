// Asking the server.

export async function post(route, body) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`page/${route}`, {
    method: "POST",
    headers,
    body: JSON.stringify(body),
  }).catch(() => {
    throw new Error("The explorer does not answer. Is `ambulab explore` still running?");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? "The explorer failed. Its terminal says why.");
}

export const ask = async (route, body) => (await post(route, body)).json();

let latestSlow = Promise.resolve();

// The server takes one search or simulation at a time.
export function askInTurn(route, body) {
  const answer = latestSlow.then(() => ask(route, body));
  latestSlow = answer.catch(() => {});
  return answer;
}

// The answer about a plan, for as long as the plan stays the same. It may be an Error.
export class Answer {
  #key = null;
  #value = null;
  #isAsking = false;

  constructor(plan, fetchFor, onArrival) {
    Object.assign(this, { plan, fetchFor, onArrival });
  }

  get current() {
    return this.#key === this.plan.key ? this.#value : null;
  }

  get isAsking() {
    return this.#isAsking;
  }

  // One request is out at a time. `onArrival` may ask again, for the changes made meanwhile.
  async request() {
    if (this.#isAsking || this.current) return;
    const { key, request } = this.plan;
    this.#isAsking = true;
    this.#value = await this.fetchFor(request).catch((error) => error);
    [this.#key, this.#isAsking] = [key, false];
    this.onArrival();
  }

  forget() {
    this.#key = null;
  }
}
