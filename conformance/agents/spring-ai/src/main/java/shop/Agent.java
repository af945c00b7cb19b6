package shop;

import io.modelcontextprotocol.client.McpClient;
import io.modelcontextprotocol.client.transport.ServerParameters;
import io.modelcontextprotocol.client.transport.StdioClientTransport;
import io.modelcontextprotocol.json.McpJsonDefaults;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.springframework.ai.chat.client.ChatClient;
import org.springframework.ai.chat.client.advisor.MessageChatMemoryAdvisor;
import org.springframework.ai.chat.memory.ChatMemory;
import org.springframework.ai.document.Document;
import org.springframework.ai.mcp.SyncMcpToolCallbackProvider;
import org.springframework.ai.rag.Query;
import org.springframework.ai.rag.advisor.RetrievalAugmentationAdvisor;
import org.springframework.ai.tool.ToolCallbackProvider;
import org.springframework.ai.tool.annotation.Tool;
import org.springframework.ai.tool.method.MethodToolCallbackProvider;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Profile;
import org.springframework.util.Assert;

@SpringBootApplication
public class Agent {
  record Refund(boolean refunded, String refund_id) {}

  record Policy(String id, String text) {}

  static class Orders {
    @Tool(name = "lookup_order", description = "Look up an order by its id.")
    Map<?, ?> lookupOrder(String order_id) {
      // Spring AI does not check arguments against the schema: a missing one arrives as null.
      Assert.notNull(order_id, "order_id is required");
      return Harness.post("/tools/lookup_order", Map.of("order_id", order_id), Map.class);
    }
  }

  static class Refunds {
    @Tool(name = "issue_refund", description = "Refund an amount of an order.")
    Map<?, ?> issueRefund(String order_id, double amount) {
      return Harness.post("/tools/issue_refund", Map.of("order_id", order_id, "amount", amount), Map.class);
    }
  }

  record Billing(ChatClient client) {
    @Tool(name = "ask_billing", description = "Ask the billing agent to do something.")
    String ask(String request) {
      return client.prompt().system("You issue refunds.").tools(new Refunds()).user(request).call().content();
    }
  }

  static List<Document> searchPolicy(Query query) {
    var policies = Harness.post("/tools/search_policy", Map.of("query", query.text()), Policy[].class);
    return Arrays.stream(policies).map(policy -> new Document(policy.id(), policy.text(), Map.of())).toList();
  }

  static void chat(ChatClient.Builder support, Harness.Scenario scenario) {
    var client = support.build();
    for (var turn : scenario.turns()) {
      var request = client.prompt(turn).advisors(all -> all.param(ChatMemory.CONVERSATION_ID, scenario.conversation_id()));
      if (scenario.name().equals("aborted-stream")) request.stream().content().blockFirst();
      else if (scenario.stream()) request.stream().content().blockLast();
      else if (scenario.name().equals("structured-output")) request.call().entity(Refund.class);
      else request.call().content();
    }
  }

  static void run(ApplicationContext context, Harness.Scenario scenario) {
    var support = context.getBean(ChatClient.Builder.class)
        .defaultSystem(Harness.INSTRUCTIONS)
        .defaultAdvisors(MessageChatMemoryAdvisor.builder(context.getBean(ChatMemory.class)).build());
    switch (scenario.name()) {
      case "agent-as-tool" -> {
        var billing = new Billing(context.getBean(ChatClient.Builder.class).build());
        chat(support.defaultTools(new Orders(), billing), scenario);
      }
      case "mcp" -> {
        var server = ServerParameters.builder("java")
            .args("-jar", "target/agent.jar", "--spring.profiles.active=mcp-server")
            .build();
        var transport = new StdioClientTransport(server, McpJsonDefaults.getMapper());
        var patience = Duration.ofMinutes(2);
        try (var mcp = McpClient.sync(transport).initializationTimeout(patience).requestTimeout(patience).build()) {
          mcp.initialize();
          chat(support.defaultTools(SyncMcpToolCallbackProvider.builder().mcpClients(mcp).build()), scenario);
        }
      }
      case "retrieval" -> {
        var retrieval = RetrievalAugmentationAdvisor.builder().documentRetriever(Agent::searchPolicy).build();
        chat(support.defaultAdvisors(retrieval), scenario);
      }
      default -> chat(support.defaultTools(new Orders(), new Refunds()), scenario);
    }
  }

  @Bean
  @Profile("mcp-server")
  ToolCallbackProvider servedTools() {
    return MethodToolCallbackProvider.builder().toolObjects(new Orders(), new Refunds()).build();
  }

  public static void main(String[] args) {
    var context = SpringApplication.run(Agent.class, args);
    if (context.getEnvironment().matchesProfiles("mcp-server")) return;
    Harness.runScenarios(scenario -> run(context, scenario));
    System.exit(SpringApplication.exit(context));
  }
}
