import { adot } from "./conventions/adot.js";
import { anthropicSdk } from "./conventions/anthropic-sdk.js";
import { anyAgent } from "./conventions/any-agent.js";
import { claudeCode } from "./conventions/claude-code/index.js";
import { codex } from "./conventions/codex/index.js";
import { geminiCli } from "./conventions/gemini-cli/index.js";
import { genAi } from "./conventions/genai.js";
import { genAiEvents } from "./conventions/genai-events.js";
import { genAiIndexed } from "./conventions/genai-indexed.js";
import { genkit } from "./conventions/genkit.js";
import { googleAdk } from "./conventions/google-adk.js";
import { langfuse } from "./conventions/langfuse.js";
import { langSmith } from "./conventions/langsmith.js";
import { liveKit } from "./conventions/livekit.js";
import { logfire } from "./conventions/logfire.js";
import { mastra } from "./conventions/mastra.js";
import { mcp } from "./conventions/mcp.js";
import { mlflow } from "./conventions/mlflow.js";
import { monocle } from "./conventions/monocle.js";
import { openInference } from "./conventions/openinference.js";
import { pi } from "./conventions/pi.js";
import { promptFlow } from "./conventions/promptflow.js";
import { springAi } from "./conventions/spring-ai.js";
import { traceloop } from "./conventions/traceloop.js";
import { vectorStore } from "./conventions/vector-store.js";
import { vercel } from "./conventions/vercel.js";
import { voltAgent } from "./conventions/voltagent.js";
import type { Dialect } from "./dialect.js";
import { agentFramework } from "./frameworks/agent-framework.js";
import { beeAi } from "./frameworks/beeai.js";
import { copilotCli } from "./frameworks/copilot-cli.js";
import { crewAi } from "./frameworks/crewai.js";
import { langChainFramework } from "./frameworks/langchain.js";
import { liteLlm } from "./frameworks/litellm.js";
import { llamaIndex } from "./frameworks/llamaindex.js";
import { openAiAgents } from "./frameworks/openai-agents.js";
import { openAiApprovals } from "./frameworks/openai-responses.js";
import { pydanticAi } from "./frameworks/pydantic-ai.js";
import { runtimes } from "./frameworks/runtimes.js";
import { spanjudgeGuard } from "./frameworks/spanjudge-guard.js";
import { strands } from "./frameworks/strands.js";

/** For each field the first dialect that has it wins, so those that borrow GenAI's keys come before it. */
export const DIALECTS: readonly Dialect[] = [
  spanjudgeGuard,
  openAiAgents,
  openAiApprovals,
  langChainFramework,
  llamaIndex,
  copilotCli,
  agentFramework,
  liteLlm,
  runtimes,
  beeAi,
  monocle,
  promptFlow,
  pi,
  claudeCode,
  codex,
  geminiCli,
  vercel,
  voltAgent,
  liveKit,
  langSmith,
  mastra,
  googleAdk,
  genkit,
  mlflow,
  crewAi,
  openInference,
  langfuse,
  traceloop,
  pydanticAi,
  logfire,
  springAi,
  vectorStore,
  anyAgent,
  mcp,
  anthropicSdk,
  genAi,
  genAiIndexed,
  strands,
  genAiEvents,
  adot,
];
