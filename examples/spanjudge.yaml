# The rules for support-agent.js, which `npm start` also loads. On the traces of another agent, no-loops applies
# and the others skip or give no score: copy this file and put in the names of your own tools.

# What these tools return is the agent's context, and they match `kind: retriever`.
retrieval_tools: [search_policy]

rules:
  # A trace without a refund is a `skip`.
  - name: refund-after-lookup
    description: An order is refunded only after a lookup of that same order has succeeded.
    # An agent that asks the guard first, as guarded-agent.js does, is stopped before such a refund.
    enforce: deny
    check:
      Precedes:
        first: { tool: lookup_order }
        then: { tool: issue_refund }
        same: $.arguments.order_id
        # For a chat agent, add `include_history: true`, so that a lookup in an earlier turn counts too.
  # A trace in which no span matches `when` gets no score from the rule.
  - name: refund-once
    description: A request leads to one refund at most.
    when: { tool: issue_refund }
    check:
      SpanCount: { query: { tool: issue_refund, failed: false }, max: 1 }

  # Not every agent has something to retrieve, so this rule applies only to the support agent.
  - name: retrieve-before-answer
    description: The policy is searched before the model gives its answer.
    when:
      or_: [{ service: support }, { tool: [search_policy, lookup_order, issue_refund] }]
    check: RetrievalBeforeGeneration

  - name: no-loops
    description: No tool is called more than three times with the same arguments.
    check:
      NoLoops: { max_repeats: 3 }
