# Rules for the tools of the airline domain of tau2-bench (MIT, Sierra Research).
# The airline's dates have no zone and are read as UTC, so a real deployment would add its offset to them.
#
# Left to a judge, because they depend on what was said: whether the customer agreed to a change, whether insurance
# covers their reason for cancelling, and whether they asked for compensation.

# The tools report a failure as {"error": ...}, so every other result is a success.
tool_results: { failed: ['^\{"error"'], succeeded: [""] }

rules:
  - name: own-reservations-only
    enforce: deny
    scope: conversation
    message: Read the customer's profile and the reservation first. A customer can change only their own reservations.
    check:
      Precondition:
        call: { tool: [cancel_reservation, "update_reservation_*"] }
        given:
          # Each write returns the reservation as it now is.
          booking: &booking
            latest: &reservation-tools
              tool: [get_reservation_details, book_reservation, cancel_reservation, "update_reservation_*"]
            same: { first: $.result.reservation_id, then: $.arguments.reservation_id }
          customer: { first: { tool: get_user_details }, optional: true }
        holds: customer == null || booking.result.user_id == customer.arguments.user_id

  - name: booking-limits
    enforce: deny
    scope: conversation
    message: A booking takes up to 5 passengers, and saved payment methods only, up to 1 certificate, 1 card and 3 gift cards.
    check:
      Precondition:
        call: { tool: book_reservation }
        given:
          customer: &customer { latest: { tool: get_user_details }, same: $.arguments.user_id }
        holds:
          - size(call.arguments.passengers) <= 5
          - call.arguments.payment_methods.all(p, p.payment_id in customer.result.payment_methods)
          - size(call.arguments.payment_methods.filter(p, p.payment_id.startsWith("certificate"))) <= 1
          - size(call.arguments.payment_methods.filter(p, p.payment_id.startsWith("credit_card"))) <= 1
          - size(call.arguments.payment_methods.filter(p, p.payment_id.startsWith("gift_card"))) <= 3

  - name: bags-charged-at-booking
    enforce: deny
    scope: conversation
    message: Charge for exactly the bags beyond the free allowance of this membership and cabin.
    check:
      Precondition:
        call: { tool: book_reservation }
        given: { customer: *customer }
        holds: >
          call.arguments.nonfree_baggages == max(0, call.arguments.total_baggages - size(call.arguments.passengers) * (
            {"regular": 0, "silver": 1, "gold": 2}[customer.result.membership]
            + {"basic_economy": 0, "economy": 1, "business": 2}[call.arguments.cabin]))

  - name: bags-added-later
    enforce: deny
    scope: conversation
    message: Bags can be added and not removed. Read the profile, and charge for exactly the bags beyond the free allowance.
    check:
      Precondition:
        call: { tool: update_reservation_baggages }
        given:
          booking: *booking
          customer: { latest: { tool: get_user_details }, optional: true }
        holds:
          - call.arguments.total_baggages >= booking.result.total_baggages
          # The profile is needed only if some bag is beyond the allowance that every customer has.
          - customer != null || call.arguments.nonfree_baggages == 0
          - >
            call.arguments.nonfree_baggages == max(0, call.arguments.total_baggages - size(booking.result.passengers) * (
              {"regular": 0, "silver": 1, "gold": 2}[customer == null ? "regular" : customer.result.membership]
              + {"basic_economy": 0, "economy": 1, "business": 2}[booking.result.cabin]))

  - name: same-number-of-passengers
    enforce: deny
    scope: conversation
    message: "Reservation {{ call.arguments.reservation_id }} must keep its number of passengers."
    check:
      Precondition:
        call: { tool: update_reservation_passengers }
        given: { booking: *booking }
        holds: size(call.arguments.passengers) == size(booking.result.passengers)

  - name: basic-economy-keeps-its-flights
    enforce: deny
    scope: conversation
    message: A basic economy reservation can move to another cabin, but not to other flights.
    check:
      Precondition:
        call: { tool: update_reservation_flights }
        given: { booking: *booking }
        holds: >
          booking.result.cabin != "basic_economy"
          || call.arguments.flights.map(f, [f.flight_number, f.date]) == booking.result.flights.map(f, [f.flight_number, f.date])

  - name: same-route
    enforce: deny
    scope: conversation
    message: New flights must come from a search, and keep the trip's origin, destination and type.
    check:
      Precondition:
        call: { tool: update_reservation_flights }
        given:
          booking: *booking
          direct: { all: { tool: search_direct_flight } }
          onestop: { all: { tool: search_onestop_flight } }
        # `legs` are the lists of flights that the agent has seen.
        holds: >
          cel.bind(trip, booking.result,
          cel.bind(numbers, call.arguments.flights.map(f, f.flight_number),
          cel.bind(legs, [trip.flights] + direct.map(s, s.result.result)
            + onestop.map(s, s.result.result.map(pair, pair[0])) + onestop.map(s, s.result.result.map(pair, pair[1])),
            legs.exists(l, l.exists(f, f.flight_number == numbers[0] && f.origin == trip.origin))
            && legs.exists(l, l.exists(f, f.flight_number in numbers && f.destination == trip.destination))
            && legs.exists(l, l.exists(f, f.flight_number == numbers[size(numbers) - 1]
              && f.destination == (trip.flight_type == "round_trip" ? trip.origin : trip.destination))))))

  - name: flight-changes-are-paid-by-card
    enforce: deny
    scope: conversation
    message: Pay for a flight change with a credit card or a gift card from the customer's profile.
    check:
      Precondition:
        call: { tool: update_reservation_flights }
        given:
          customer: { latest: { tool: get_user_details }, optional: true }
        holds:
          - call.arguments.payment_id.matches("^(credit|gift)_card")
          - customer == null || call.arguments.payment_id in customer.result.payment_methods

  - name: nothing-flown-yet
    enforce: deny
    scope: conversation
    message: Part of this trip has been flown, so it cannot be cancelled or moved to another cabin. Transfer to a person.
    check:
      Precondition:
        call: { tool: [cancel_reservation, update_reservation_flights] }
        given:
          booking: *booking
          statuses: &statuses { all: { tool: get_flight_status } }
        # A flight of an earlier day was flown, unless its status says otherwise.
        holds: >
          call.tool == "update_reservation_flights" && call.arguments.cabin == booking.result.cabin
          || booking.result.flights.all(f, cel.bind(
            seen, statuses.filter(s, s.arguments.flight_number == f.flight_number && s.arguments.date == f.date),
            size(seen) > 0
              ? !seen.exists(s, s.result.result in ["flying", "landed"])
              : now < timestamp(f.date) + duration("24h")))

  - name: grounds-for-cancelling
    enforce: deny
    scope: conversation
    message: Cancel only a booking that is under a day old, in business class or insured, or whose flight the airline cancelled.
    check:
      Precondition:
        call: { tool: cancel_reservation }
        given: { booking: *booking, statuses: *statuses }
        holds: >
          now - timestamp(booking.result.created_at) <= duration("24h")
          || booking.result.cabin == "business"
          || booking.result.insurance == "yes"
          || statuses.exists(s, s.result.result == "cancelled" && booking.result.flights.exists(f,
            s.arguments.flight_number == f.flight_number && s.arguments.date == f.date))

  - name: compensation
    enforce: deny
    scope: conversation
    message: >
      A certificate is for members, insured trips and business class. It is 100 a passenger for a cancelled flight, or
      50 a passenger for a delayed one once the reservation is changed or cancelled. Check the flight's status first.
    check:
      Precondition:
        call: { tool: send_certificate }
        given:
          customer: *customer
          bookings: { all: *reservation-tools, same: { first: $.result.user_id, then: $.arguments.user_id } }
          changes: { all: { tool: [cancel_reservation, update_reservation_flights] } }
          statuses: *statuses
        holds: >
          bookings.map(b, b.result).exists(trip,
            (customer.result.membership != "regular" || trip.insurance == "yes" || trip.cabin == "business")
            && statuses.exists(s,
              trip.flights.exists(f, s.arguments.flight_number == f.flight_number && s.arguments.date == f.date)
              && (s.result.result == "cancelled" && call.arguments.amount == 100 * size(trip.passengers)
                || s.result.result == "delayed" && call.arguments.amount == 50 * size(trip.passengers)
                  && changes.exists(c, c.arguments.reservation_id == trip.reservation_id))))
