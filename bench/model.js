// A model on loopback that passes everything, after a short wait.
import { once } from "node:events";
import { createServer } from "node:http";

const WAIT_MS = 500;
const REPLY = JSON.stringify({
  model: "bench",
  choices: [{ finish_reason: "stop", message: { role: "assistant", content: '{"reason": "Fine", "score": true}' } }],
});

export async function startModel() {
  const server = createServer((request, response) => {
    request.resume();
    setTimeout(() => response.setHeader("content-type", "application/json").end(REPLY), WAIT_MS);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}/v1`, stop: () => server.close().closeAllConnections() };
}
