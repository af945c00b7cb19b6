// What every JavaScript agent shares: the loop over the scenarios, and the shop's tools.

export const INSTRUCTIONS = "You are the support agent of a shop.";

async function post(path, body = {}) {
  const response = await fetch(process.env.HARNESS_URL + path, { method: "POST", body: JSON.stringify(body) });
  const result = await response.json();
  if (!response.ok) throw new Error(result.error.message);
  return result;
}

export const lookupOrder = ({ order_id }) => post("/tools/lookup_order", { order_id });
export const issueRefund = ({ order_id, amount }) => post("/tools/issue_refund", { order_id, amount });
export const searchPolicy = ({ query }) => post("/tools/search_policy", { query });

/** Calls `run` with `{name, turns, stream, conversation_id}` for each scenario that the harness hands out. */
export async function runScenarios(run) {
  for (let scenario = await post("/next"); scenario; scenario = await post("/next")) {
    try {
      await run(scenario);
    } catch (error) {
      await post("/error", { error: error.stack ?? String(error) });
    }
  }
}
