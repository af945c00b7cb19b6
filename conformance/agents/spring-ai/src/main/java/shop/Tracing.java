package shop;

import io.micrometer.common.KeyValue;
import io.micrometer.observation.ObservationFilter;
import io.micrometer.observation.ObservationRegistry;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.springframework.ai.chat.messages.AssistantMessage;
import org.springframework.ai.chat.messages.Message;
import org.springframework.ai.chat.messages.ToolResponseMessage;
import org.springframework.ai.chat.observation.ChatModelObservationContext;
import org.springframework.ai.tool.execution.DefaultToolExecutionExceptionProcessor;
import org.springframework.ai.tool.execution.ToolExecutionExceptionProcessor;
import org.springframework.boot.autoconfigure.condition.ConditionalOnBooleanProperty;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import tools.jackson.databind.json.JsonMapper;

@Configuration
class Tracing {
  /** Spring AI gives a tool's exception to the model, and does not record it on the tool's span. */
  @Bean
  ToolExecutionExceptionProcessor recordToolErrors(ObservationRegistry registry) {
    var standard = DefaultToolExecutionExceptionProcessor.builder().build();
    return error -> {
      if (registry.getCurrentObservation() != null) registry.getCurrentObservation().error(error);
      return standard.process(error);
    };
  }

  /** Spring AI does not record prompts and replies on spans. */
  @Bean
  @ConditionalOnBooleanProperty("spring.ai.tools.observations.include-content")
  ObservationFilter recordMessages() {
    return context -> {
      if (!(context instanceof ChatModelObservationContext call)) return context;
      call.addHighCardinalityKeyValue(json("gen_ai.input.messages", call.getRequest().getInstructions()));
      var reply = call.getResponse() == null ? null : call.getResponse().getResult();
      if (reply != null) call.addHighCardinalityKeyValue(json("gen_ai.output.messages", List.of(reply.getOutput())));
      return call;
    };
  }

  static KeyValue json(String key, List<? extends Message> messages) {
    return KeyValue.of(key, JsonMapper.shared().writeValueAsString(messages.stream().flatMap(Tracing::fields).toList()));
  }

  static Stream<Map<String, ?>> fields(Message message) {
    if (message instanceof ToolResponseMessage tools)
      return tools.getResponses().stream()
          .map(result -> Map.of("role", "tool", "tool_call_id", result.id(), "content", result.responseData()));
    var calls = message instanceof AssistantMessage reply ? reply.getToolCalls() : List.of();
    var text = Objects.toString(message.getText(), "");
    return Stream.of(Map.of("role", message.getMessageType().getValue(), "content", text, "tool_calls", calls));
  }
}
