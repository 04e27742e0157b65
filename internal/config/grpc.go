package config

import (
	"regexp"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

var (
	protoPackage    = regexp.MustCompile(`^[a-z][a-z0-9_]*(\.[a-z][a-z0-9_]*)*$`)
	reservedPackage = regexp.MustCompile(`^(grpc|google)(\.|$)`)
	protoMethod     = regexp.MustCompile(`^[A-Za-z]\w*$`)
)

// grpc reads [grpc]. It checks the table even if gRPC is off, and then returns nil.
func grpc(table *tomldoc.Node, requests artifact.Requests) *artifact.GRPC {
	n := table.Only("enabled", "package", "methods", "numbers").Get("package")
	g := &artifact.GRPC{Package: n.Text("fraiseql.v1"), Methods: map[string]string{}, Numbers: map[string]int32{}}
	if !protoPackage.MatchString(g.Package) || reservedPackage.MatchString(g.Package) {
		n.Bad("%s cannot be %q", n.Path, g.Package).Fix(`use words in lower case, such as "shop.v1", that start with neither grpc nor google`)
	}
	for _, n := range table.Get("methods").Entries() {
		g.Methods[n.Key] = ""
		if n.Value == false {
			continue
		}
		g.Methods[n.Key] = n.Text("Reported") // A valid fallback, so that a wrong type is reported only once.
		if !protoMethod.MatchString(g.Methods[n.Key]) {
			n.Bad("%s cannot be %q", n.Path, n.Value).Fix(`write a name such as "ListPosts", or false for none`)
		}
	}
	for _, owner := range table.Get("numbers").Entries() {
		if !owner.IsTable() {
			owner.Bad("%s is not a table", owner.Path).Fix("write it without quotes, as in Post.title = 100")
			continue
		}
		for _, n := range owner.Entries() {
			// Numbers below 100 are reserved for the fields that every project has.
			number := n.Int(100, 100, 1<<29-1)
			if 19000 <= number && number <= 19999 {
				n.Bad("%s cannot be %d", n.Path, number).Fix("Protocol Buffers reserves 19000 to 19999")
			}
			g.Numbers[owner.Key+"."+n.Key] = int32(number)
		}
	}
	if !transportEnabled(table, requests) {
		return nil
	}
	return g
}
