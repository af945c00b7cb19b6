import { z } from "zod";
import type { Chunk } from "../../../otlp/batch.js";
import type { Redactor } from "../../../otlp/redact/redactor.js";
import { asBuffer } from "../../../util/bytes.js";
import { InputError } from "../../../util/errors.js";
import { tryParseJson } from "../../../util/json.js";
import { idDigest, replacePseudonyms } from "../../../util/pseudonym.js";
import { callService } from "../../service-client.js";

const IDS_PER_REQUEST = 1000;
const replySchema = z.object({ pseudonyms: z.array(z.string()) });

async function askService(server: string, sha256: string[]): Promise<string[]> {
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ sha256 }) };
  const response = await callService(server, "/api/v1/pseudonyms", request);
  const pseudonyms = replySchema.safeParse(tryParseJson(await response.text())).data?.pseudonyms;
  if (pseudonyms?.length === sha256.length) return pseudonyms;
  throw new InputError("refused", `${server} did not answer as Spanjudge does. Check --url.`);
}

/**
 * Files are redacted before they are sent, but only the service has its key. Pseudonyms made with another key would
 * split a conversation and escape the deletion of a user, so they are replaced with the service's.
 */
export class ServicePseudonyms {
  /** The digest of the id behind each local pseudonym. */
  private readonly digests = new Map<string, string>();

  /** The redactor to read the files with. */
  recording(redactor: Redactor): Redactor {
    return {
      ...redactor,
      pseudonymOf: (id) => {
        const local = redactor.pseudonymOf(id);
        if (local !== id) this.digests.set(local, idDigest(id));
        return local;
      },
    };
  }

  async replaceIn(chunks: readonly Chunk[], server: string): Promise<void> {
    if (this.digests.size === 0) return;
    const theirs = new Map<string, string | undefined>();
    for (const left = [...this.digests]; left.length > 0; ) {
      const some = left.splice(-IDS_PER_REQUEST);
      const pseudonyms = await askService(
        server,
        some.map(([, digest]) => digest),
      );
      for (const [index, [local]] of some.entries()) theirs.set(local, pseudonyms[index]);
    }
    for (const chunk of chunks) {
      // All pseudonyms have one length, so the protobuf around them stays valid.
      const text = replacePseudonyms(asBuffer(chunk.bytes).toString("latin1"), (local) => theirs.get(local) ?? local);
      chunk.bytes = Buffer.from(text, "latin1");
    }
  }
}
