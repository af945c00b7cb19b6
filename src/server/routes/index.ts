import type { Route } from "../route.js";
import { alertRoutes } from "./alerts.js";
import { backfillRoutes } from "./backfills.js";
import { conversationRoutes } from "./conversations.js";
import { definitionRoutes } from "./definitions.js";
import { deletionRoutes } from "./deletion.js";
import { evaluateRoutes } from "./evaluate.js";
import { evaluatorRoutes } from "./evaluators.js";
import { experimentRoutes } from "./experiments.js";
import { guardRoutes } from "./guard.js";
import { pseudonymRoutes } from "./pseudonyms.js";
import { reviewQueueRoutes } from "./review-queues.js";
import { ruleTestRoutes } from "./rule-tests.js";
import { scoreRoutes } from "./scores.js";
import { searchRoutes } from "./search.js";
import { statsRoutes } from "./stats.js";
import { statusRoutes } from "./status.js";
import { traceRoutes } from "./traces.js";
import { transformRoutes } from "./transforms.js";

export const routes: readonly Route[] = [
  ...traceRoutes,
  ...guardRoutes,
  ...deletionRoutes,
  ...pseudonymRoutes,
  ...scoreRoutes,
  ...definitionRoutes("rule"),
  ...definitionRoutes("transform"),
  ...transformRoutes,
  ...statsRoutes,
  ...ruleTestRoutes,
  ...backfillRoutes,
  ...reviewQueueRoutes,
  ...conversationRoutes,
  ...searchRoutes,
  ...evaluateRoutes,
  ...evaluatorRoutes,
  ...experimentRoutes,
  ...alertRoutes,
  ...statusRoutes,
];
