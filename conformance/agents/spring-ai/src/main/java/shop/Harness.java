package shop;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import tools.jackson.databind.json.JsonMapper;

/** The loop over the scenarios, as in common/harness.py. */
final class Harness {
  static final String INSTRUCTIONS = "You are the support agent of a shop.";
  private static final JsonMapper JSON = new JsonMapper();
  private static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  record Scenario(String name, List<String> turns, boolean stream, String conversation_id) {}

  static <T> T post(String path, Object body, Class<T> type) {
    var request = HttpRequest.newBuilder(URI.create(System.getenv("HARNESS_URL") + path))
        .POST(HttpRequest.BodyPublishers.ofString(JSON.writeValueAsString(body)))
        .build();
    try {
      var response = HTTP.send(request, HttpResponse.BodyHandlers.ofString());
      if (response.statusCode() == 200) return JSON.readValue(response.body(), type);
      throw new IllegalStateException(JSON.readTree(response.body()).at("/error/message").asString());
    } catch (IOException | InterruptedException error) {
      throw new IllegalStateException(error);
    }
  }

  static void runScenarios(Consumer<Scenario> run) {
    for (Scenario scenario; (scenario = post("/next", Map.of(), Scenario.class)) != null; ) {
      try {
        run.accept(scenario);
      } catch (RuntimeException error) {
        var text = new StringWriter();
        error.printStackTrace(new PrintWriter(text));
        post("/error", Map.of("error", text.toString()), Map.class);
      }
    }
  }
}
