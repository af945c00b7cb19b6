import { field } from "../../util/value.js";
import type { Dialect } from "../dialect.js";
import { opened } from "../payloads/fields.js";
import { pythonLiteralAt } from "../payloads/python.js";

const ARGUMENTS = " arguments=";

/** What CrewAI adds to OpenInference: the request is the first task, and a tool's arguments are inside a `repr`. */
export const crewAi: Dialect = {
  name: "crewai",
  read({ name, attributes }) {
    if (name.endsWith("._use")) {
      const calling = field(opened(attributes["input.value"]), "calling");
      if (typeof calling !== "string" || !calling.includes(ARGUMENTS)) return undefined;
      return { arguments: pythonLiteralAt(calling, calling.indexOf(ARGUMENTS) + ARGUMENTS.length)?.value };
    }
    const tasks = opened(attributes["crew_tasks"]);
    const request = Array.isArray(tasks) ? field(tasks[0], "description") : undefined;
    return request === undefined ? undefined : { input: request };
  },
};
