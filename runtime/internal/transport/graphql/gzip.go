package graphql

import (
	"bytes"
	"compress/gzip"
	"mime"
	"strconv"
	"strings"
	"sync"
)

// GzipFrom is the size of the smallest body that is compressed. A smaller body already fits in one packet.
const GzipFrom = 1400

func acceptsGzip(headers []string) bool {
	for _, header := range headers {
		for item := range strings.SplitSeq(header, ",") {
			coding, quality := parseAcceptItem(item)
			if coding == "gzip" {
				return quality > 0
			}
		}
	}
	return false
}

// parseAcceptItem returns the name and the q value of one item of an Accept or Accept-Encoding header.
func parseAcceptItem(item string) (name string, quality float64) {
	name, params, _ := mime.ParseMediaType(item)
	quality, err := strconv.ParseFloat(params["q"], 64)
	if err != nil {
		quality = 1
	}
	return name, quality
}

var compressors = sync.Pool{New: func() any {
	w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed)
	return w
}}

func compress(body []byte) []byte {
	out := bytes.NewBuffer(make([]byte, 0, len(body)/4))
	w := compressors.Get().(*gzip.Writer)
	w.Reset(out)
	_, _ = w.Write(body) // a Buffer does not fail
	_ = w.Close()
	w.Reset(nil)
	compressors.Put(w)
	return out.Bytes()
}
