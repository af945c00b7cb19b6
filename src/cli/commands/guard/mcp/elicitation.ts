// Asking a person, in both forms of the protocol: as a request to the client, or as a result that the client answers.
import { CLIENT_CAPABILITIES_META_KEY, PROTOCOL_VERSION_META_KEY } from "@modelcontextprotocol/server";
import type { Decision } from "../../../../guard/requests.js";
import { field, isMap, type Value, type ValueMap } from "../../../../util/value.js";
import { questionOf } from "../question.js";

/** From the revision of 2026-07-28, each request describes its client, and a server sends no requests. */
export const isStateless = (params: ValueMap): boolean => field(params._meta, PROTOCOL_VERSION_META_KEY) !== undefined;

export function offersForms(params: ValueMap, initialized: Value | undefined): boolean {
  const capabilities = isStateless(params) ? field(params._meta, CLIENT_CAPABILITIES_META_KEY) : initialized;
  const modes = field(capabilities, "elicitation");
  return isMap(modes) && (modes.form !== undefined || modes.url === undefined);
}

export const elicitationOf = (tool: string, args: string, decision: Decision) => ({
  method: "elicitation/create",
  params: {
    message: `${questionOf(tool, decision)}\nArguments: ${args}`,
    // Some clients accept a form that has no fields without showing it.
    requestedSchema: {
      type: "object",
      properties: { allow: { type: "boolean", title: "Allow the call" } },
      required: ["allow"],
    },
  },
});

export const isApproval = (answer: Value | undefined): boolean =>
  field(answer, "action") === "accept" && field(field(answer, "content"), "allow") === true;
