package main

import (
	"crypto/md5"
	"fmt"
	"math/rand/v2"

	"github.com/google/uuid"
)

type object = map[string]any

// A workload is one operation, as each server is asked for it. In rest and message, $name stands for a variable.
type workload struct {
	name      string
	floor     string // the floor's operation
	variables func(draw) object
	writes    bool
	large     bool

	query           string // selects its value as result
	rest            string // the method and the path
	method, message string // for gRPC
	postGraphile    string // the query in PostGraphile's names
	reshape         string // a gjson path that gives PostGraphile's result the shape of the others, if it lacks it

	parts []*workload // a mix sends these in turn, and has nothing else
}

// The reads leave out open orders, so that their answers stay the same while the mix places orders.
func someStatus(d draw) object { return object{"status": []string{"paid", "shipped"}[d.IntN(2)]} }

const (
	summary     = "id status placedOn total"
	withLines   = "id total customer { name } lines { quantity product { sku name } }"
	linesMask   = "id,total,customer.name,lines.quantity,lines.product.sku,lines.product.name"
	grpcNewest  = `"orderBy": {"items": [{"placedOn": "ORDER_BY_DESC"}]}`
	grpcStatus  = `{"status": {"_eq": "$status"}}`
	pgSummary   = "id: rowId status placedOn total"
	pgNewest    = "orderBy: [PLACED_ON_DESC, PRIMARY_KEY_ASC]"
	pgWithLines = "id: rowId total customer: tbCustomerByCustomerId { name } " +
		"lines: tbLinesByOrderIdList(orderBy: PRIMARY_KEY_ASC) { quantity product: tbProductByProductId { sku name } }"
)

var reads = []*workload{
	{
		name: "by id", floor: "order",
		variables: func(d draw) object { return object{"id": d.id("order", 10*d.customers)} },
		query:     `query ($id: ID!) { result: order(id: $id) { ` + summary + ` units } }`,
		rest:      "GET /orders/$id",
		method:    "Order", message: `{"id": "$id"}`,
		postGraphile: `query ($id: UUID!) { result: tbOrderByRowId(rowId: $id) { ` + pgSummary + ` units } }`,
	},
	{
		name: "filter", floor: "filter",
		variables: func(d draw) object {
			return object{"status": someStatus(d)["status"], "least": fmt.Sprint(50 + d.IntN(200))}
		},
		query: `query ($status: String!, $least: Decimal!) { result: orders(where: {status: {_eq: $status}, total: {_gte: $least}}, ` +
			`orderBy: [{placedOn: DESC}], limit: 20) { ` + summary + ` } }`,
		rest:   "GET /orders?where[status][_eq]=$status&where[total][_gte]=$least&orderBy[placedOn]=DESC&limit=20&fields=id,status,placedOn,total",
		method: "Orders",
		message: `{"where": {"status": {"_eq": "$status"}, "total": {"_gte": "$least"}}, ` + grpcNewest +
			`, "limit": 20, "readMask": "id,status,placedOn,total"}`,
		postGraphile: `query ($status: String!, $least: BigFloat!) { result: ordersFromList(status: $status, leastTotal: $least, first: 20) { ` + pgSummary + ` } }`,
	},
	{
		name: "relationships", floor: "relationships", variables: someStatus,
		query:  `query ($status: String!) { result: orders(where: {status: {_eq: $status}}, orderBy: [{placedOn: DESC}], limit: 20) { ` + withLines + ` } }`,
		rest:   "GET /orders?where[status][_eq]=$status&orderBy[placedOn]=DESC&limit=20&fields=" + linesMask,
		method: "Orders", message: `{"where": ` + grpcStatus + `, ` + grpcNewest + `, "limit": 20, "readMask": "` + linesMask + `"}`,
		postGraphile: `query ($status: String!) { result: allTbOrdersList(condition: {status: $status}, ` + pgNewest + `, first: 20) { ` + pgWithLines + ` } }`,
	},
	{
		name: "aggregate", floor: "aggregate", variables: someStatus,
		query:  `query ($status: String!) { result: ordersAggregate(where: {status: {_eq: $status}}) { aggregate { count sum { total } } } }`,
		rest:   "GET /ordersAggregate?where[status][_eq]=$status&fields=aggregate.count,aggregate.sum.total",
		method: "OrdersAggregate", message: `{"where": ` + grpcStatus + `, "readMask": "aggregate.count,aggregate.sum.total"}`,
		postGraphile: `query ($status: String!) { result: orderTotals(status: $status) { count total } }`,
		reshape:      `{"aggregate":{count,"sum":{total}}}`,
	},
	{
		name: "connection", floor: "connection", variables: someStatus,
		query: `query ($status: String!) { result: ordersConnection(filter: {status: {_eq: $status}}, orderBy: [{placedOn: DESC}], first: 20) { ` +
			`nodes { ` + summary + ` } pageInfo { hasNextPage endCursor } } }`,
		rest:   "GET /ordersConnection?filter[status][_eq]=$status&orderBy[placedOn]=DESC&first=20&fields=" + pageMask,
		method: "OrdersConnection", message: `{"filter": ` + grpcStatus + `, ` + grpcNewest + `, "first": 20, "readMask": "` + pageMask + `"}`,
		postGraphile: `query ($status: String!) { result: allTbOrders(condition: {status: $status}, ` + pgNewest + `, first: 20) { ` +
			`nodes { ` + pgSummary + ` } pageInfo { hasNextPage endCursor } } }`,
	},
	{
		name: "function", floor: "function",
		variables: func(d draw) object { return object{"text": []string{"oak", "lamp", "steel"}[d.IntN(3)]} },
		query:     `query ($text: String!) { result: searchProducts(text: $text) { sku name price } }`,
		rest:      "GET /searchProducts?text=$text&fields=sku,name,price",
		method:    "SearchProducts", message: `{"text": "$text", "readMask": "sku,name,price"}`,
		postGraphile: `query ($text: String!) { result: fnSearchProductsList(pText: $text) { sku name price } }`,
	},
}

const pageMask = "nodes.id,nodes.status,nodes.placedOn,nodes.total,pageInfo.hasNextPage,pageInfo.endCursor"

// newestOrders is a large result.
func newestOrders(count int) *workload {
	return &workload{
		name: fmt.Sprintf("result of %d orders", count), floor: fmt.Sprint("orders", count), large: true,
		variables:    func(draw) object { return object{} },
		query:        fmt.Sprintf(`{ result: orders(orderBy: [{placedOn: DESC}], limit: %d) { %s } }`, count, withLines),
		postGraphile: fmt.Sprintf(`{ result: allTbOrdersList(%s, first: %d) { %s } }`, pgNewest, count, pgWithLines),
	}
}

const (
	orderLines       = 3 // in an order of the usual size
	cascadeSelection = `cascade { updated { typename id operation entity { ` +
		`... on Order { id status total } ... on Customer { id orderCount } ... on Line { id quantity } } } }`
)

// placeOrder is a mutation. Its success also has the given selection.
func placeOrder(name string, lines int, selection string) *workload {
	return &workload{
		name: name, floor: "placeOrder", writes: true, large: lines > orderLines,
		variables: func(d draw) object {
			all := make([]object, lines)
			for i := range all {
				all[i] = object{"product": d.id("product", d.customers/2), "quantity": 1 + d.IntN(5)}
			}
			return object{"customerId": d.id("customer", d.customers), "contact": "buyer@example.com", "lines": all}
		},
		query: `mutation ($customerId: ID!, $contact: String!, $lines: [NewLine!]!) { ` +
			`result: placeOrder(customerId: $customerId, contact: $contact, lines: $lines) { ` +
			`... on PlaceOrderSuccess { status entity { id status total } ` + selection + ` } ... on MutationError { message errors { message } } } }`,
		rest:    "POST /placeOrder?fields=id,status,total",
		method:  "PlaceOrder",
		message: `{"customerId": "$customerId", "contact": "$contact", "lines": {"items": $lines}, "readMask": "id,status,total"}`,
		postGraphile: `mutation ($customerId: UUID!, $contact: String!, $lines: JSON!) { ` +
			`result: placeOrder(input: {customer: $customerId, contact: $contact, lines: $lines}) { entity: result { id: rowId status total } } }`,
		reshape: `{"status":!"success",entity}`, // a failure is a GraphQL error
	}
}

// A draw picks the variables of one call, among the rows of its caller's tenant.
type draw struct {
	*rand.Rand
	tenant, customers int
}

// id returns the id that shop/data.sql gave to a random one of a table's rows.
func (d draw) id(table string, rows int) string {
	return uuid.UUID(md5.Sum(fmt.Append(nil, table, d.IntN(rows/tenants)*tenants+d.tenant))).String()
}

// A call is a workload with its caller and its variables.
type call struct {
	*workload
	user      user
	variables object
}

// calls returns what is sent, in turn and over and over. Every server gets the same calls.
func (w *workload) calls(users []user, customers int) []call {
	all, random := make([]call, 2000), rand.New(rand.NewPCG(1, 1))
	if w.large {
		all = all[:100]
	}
	for i := range all {
		c := call{workload: w, user: users[random.IntN(len(users))]}
		if w.parts != nil {
			c.workload = w.parts[i%len(w.parts)]
		}
		c.variables = c.workload.variables(draw{random, c.user.tenant, customers})
		all[i] = c
	}
	return all
}
