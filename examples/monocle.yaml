# Maps a whole convention, that of Monocle (https://github.com/monocle2ai/monocle). Spanjudge also reads Monocle
# without this file, so use it as a model for a convention that Spanjudge does not know:
#
#   spanjudge inspect traces.json --config examples/monocle.yaml
#
# Monocle puts the kind in `span.type`, names in `entity.N.name`, and content in the events `data.input` and
# `data.output`. A message is JSON text with its role as the only key: {"assistant": "..."}.
span_mappings:
  - match: { has_attributes: { span.type: agentic.tool.invocation } }
    kind: tool
    tool: $.attributes.entity.1.name
    # An input is often wrapped in a list of one.
    input: &input
      - $.events[?(@.name == 'data.input' && @.attributes.input.length == 1)].attributes.input[0]
      - $.events[?(@.name == 'data.input')].attributes.input
    output: &output
      - $.events[?(@.name == 'data.output')].attributes.response.assistant
      - $.events[?(@.name == 'data.output')].attributes.response

  # `inference.modelapi` is left out: it is the same call again, one level down.
  - match: { where: { path: $.attributes.span.type, in: [inference, inference.framework] } }
    kind: llm
    model: $.attributes.entity.2.name
    input: $.events[?(@.name == 'data.input')].attributes.input
    output: $.events[?(@.name == 'data.output')].attributes.response.assistant

  - match: { has_attributes: { span.type: agentic.invocation } }
    kind: agent
    agent: $.attributes.entity.1.name
    input: *input
    output: *output

  - match: { where: { path: $.attributes.span.type, in: [agentic.request, agentic.turn] } }
    kind: chain
    input: *input
    output: *output

  - match: { has_attributes: { span.type: retrieval } }
    kind: retriever
    input: *input
    # Not unwrapped: a retrieve-and-generate call returns an assistant's message, which is not a document.
    output: $.events[?(@.name == 'data.output')].attributes.response

rules:
  - name: no-failed-tools
    check:
      NoMatchingSpan: { query: { kind: tool, failed: true } }
