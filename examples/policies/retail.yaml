# Rules for the tools of the retail domain of tau-bench (MIT, Sierra Research).
#
# Left to a judge, because they depend on what was said: whether the agent described a change before it asked, and
# whether it made anything up.

# The tools start each failure with "Error", so every other result is a success.
tool_results: { failed: ["^Error"], succeeded: [""] }

rules:
  - name: identify-first
    enforce: deny
    scope: conversation
    message: Find the customer by email, or by name and zip code, first. Serve only that customer.
    check:
      Precondition:
        call: { tool: [get_user_details, get_order_details, "cancel_*", "modify_*", "return_*", "exchange_*"] }
        given:
          login: &login { first: { tool: "find_user_id_by_*" } }
        holds: "!has(call.arguments.user_id) || call.arguments.user_id == login.result"

  - name: own-orders-only
    enforce: deny
    scope: conversation
    message: Read the order first. A customer can change only their own orders.
    check:
      Precondition:
        call: &order-writes { tool: ["cancel_*", "modify_pending_*", "return_*", "exchange_*"] }
        given:
          login: *login
          # Each write returns the order as it now is, so a second exchange or change of items sees the new status.
          order: &order
            latest: { tool: [get_order_details, "cancel_*", "modify_pending_*", "return_*", "exchange_*"] }
            same: $.arguments.order_id
        holds: order.result.user_id == login.result

  # A word list misses many ways to agree, so this rule only logs.
  - name: customer-agreed
    enforce: log
    scope: conversation
    message: Describe the change, and wait for the customer to agree.
    check:
      Precondition:
        call: { tool: ["cancel_*", "modify_*", "return_*", "exchange_*"] }
        holds: user.matches("(?i)\\b(yes|confirm|proceed|go ahead)")

  - name: order-status
    enforce: deny
    scope: conversation
    message: Only a pending order can be cancelled or changed, and only a delivered one returned or exchanged.
    check:
      Precondition:
        call: *order-writes
        given: { order: *order }
        holds: 'order.result.status == (call.tool.contains("pending") ? "pending" : "delivered")'

  - name: reason-for-cancelling
    enforce: deny
    message: Ask the customer which of the two accepted reasons applies.
    check:
      Precondition:
        call: { tool: cancel_pending_order }
        holds: call.arguments.reason in ["no longer needed", "ordered by mistake"]

  - name: new-payment-method
    enforce: deny
    scope: conversation
    message: Choose another saved payment method. A gift card must cover the whole order.
    check:
      Precondition:
        call: { tool: modify_pending_order_payment }
        given:
          order: *order
          customer: &customer { latest: { tool: get_user_details }, optional: true }
        holds:
          - call.arguments.payment_method_id != order.result.payment_history[0].payment_method_id
          - >
            !call.arguments.payment_method_id.startsWith("gift_card") || customer != null
            && call.arguments.payment_method_id in customer.result.payment_methods
            && customer.result.payment_methods[call.arguments.payment_method_id].balance >= sum(order.result.items.map(i, i.price))

  - name: refund-destination
    enforce: deny
    scope: conversation
    message: Refund to the method that paid for the order, or to one of the customer's gift cards.
    check:
      Precondition:
        call: { tool: return_delivered_order_items }
        given: { order: *order, customer: *customer }
        holds: >
          call.arguments.payment_method_id == order.result.payment_history[0].payment_method_id
          || call.arguments.payment_method_id.startsWith("gift_card")
          && (customer == null || call.arguments.payment_method_id in customer.result.payment_methods)

  - name: items-of-the-order
    enforce: deny
    scope: conversation
    message: "Name only items that order {{ call.arguments.order_id }} contains."
    check:
      Precondition:
        call: { tool: [modify_pending_order_items, "return_*", "exchange_*"] }
        given: { order: *order }
        holds: >
          call.arguments.item_ids.all(id,
            size(call.arguments.item_ids.filter(other, other == id)) <= size(order.result.items.filter(i, i.item_id == id)))

  - name: swap-within-a-product
    enforce: deny
    scope: conversation
    message: Replace each item with a different variant of the same product that is in stock. Read the product first.
    check:
      Precondition:
        call: &swaps { tool: [modify_pending_order_items, exchange_delivered_order_items] }
        given:
          order: *order
          products: &products { all: { tool: get_product_details } }
        holds:
          - size(call.arguments.new_item_ids) == size(call.arguments.item_ids)
          - call.arguments.new_item_ids.all(id, !(id in call.arguments.item_ids))
          - >
            call.arguments.new_item_ids.all(id, products.exists(p,
              id in p.result.variants && p.result.variants[id].available
              && size(call.arguments.new_item_ids.filter(other, other in p.result.variants))
                == size(call.arguments.item_ids.filter(old, old in p.result.variants))))

  - name: gift-card-covers-the-difference
    enforce: deny
    scope: conversation
    message: The gift card must cover the price difference. Read its balance, or ask for another payment method.
    check:
      Precondition:
        call: { and_: [*swaps, { where: { path: $.arguments.payment_method_id, matches: ^gift_card } }], kind: tool }
        given: { order: *order, products: *products, customer: *customer }
        # Unknown items are left to the rules above.
        holds: >
          cel.bind(extra,
            sum(call.arguments.new_item_ids.map(id,
              max([0] + products.filter(p, id in p.result.variants).map(p, p.result.variants[id].price))))
            - sum(call.arguments.item_ids.map(id, max([0] + order.result.items.filter(i, i.item_id == id).map(i, i.price)))),
            extra <= 0 || customer != null && call.arguments.payment_method_id in customer.result.payment_methods
              && customer.result.payment_methods[call.arguments.payment_method_id].balance >= extra)
