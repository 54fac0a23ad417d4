package origin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// bucket is an origin under a prefix of an S3 bucket.
type bucket struct {
	client    *minio.Core
	transport *http.Transport
	header    http.Header
	name      string
	// prefix is empty or ends in a slash.
	prefix string
	// endpoint is empty for Amazon's own.
	endpoint string
}

var _ Origin = (*bucket)(nil)

func openBucket(address *url.URL, options Options) (Origin, error) {
	if address.User != nil || address.RawQuery != "" || address.Fragment != "" {
		return nil, errors.New("origin: an S3 source is just s3://bucket/prefix; keys come from the AWS environment variables or credentials file")
	}
	if err := s3utils.CheckValidBucketName(address.Host); err != nil {
		return nil, fmt.Errorf("origin: %w", err)
	}
	header, err := parseHeaders(options.Headers)
	if err != nil {
		return nil, err
	}
	b := &bucket{transport: newTransport(), header: header, name: address.Host, prefix: asPrefix(strings.Trim(address.Path, "/"))}
	endpoint := &url.URL{Scheme: "https", Host: "s3.amazonaws.com"}
	if custom := cmp.Or(options.EndpointURL, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL")); custom != "" {
		if endpoint, err = parseEndpoint(custom); err != nil {
			return nil, err
		}
		b.endpoint = endpoint.Scheme + "://" + hostOf(endpoint)
	}
	keys, err := findCredentials(options.InstanceMetadata)
	if err != nil {
		return nil, err
	}
	b.client, err = minio.NewCore(endpoint.Host, &minio.Options{
		Creds:      keys,
		Secure:     endpoint.Scheme == "https",
		Transport:  b.transport,
		Region:     cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")),
		MaxRetries: 1,
	})
	if err != nil {
		return nil, fmt.Errorf("origin: %w", err)
	}
	return b, nil
}

func parseEndpoint(text string) (*url.URL, error) {
	endpoint, err := url.Parse(text)
	if err != nil || (endpoint.Scheme != "http" && endpoint.Scheme != "https") || endpoint.Host == "" ||
		endpoint.User != nil || endpoint.RawQuery != "" || strings.Trim(endpoint.Path, "/") != "" {
		return nil, errors.New("origin: the endpoint URL must be just http://host:port or https://host:port")
	}
	return endpoint, nil
}

func (b *bucket) String() string {
	name := "s3://" + b.name + "/" + b.prefix
	if b.endpoint != "" {
		name += " at " + b.endpoint
	}
	return name
}

func (b *bucket) Local() bool { return false }

func (b *bucket) Close() { b.transport.CloseIdleConnections() }

// Check accepts keys that may read objects but not list them.
func (b *bucket) Check(ctx context.Context) error {
	found, err := b.hasChildren(ctx, "")
	switch {
	case errors.Is(err, errAccessDenied):
		return nil
	case err != nil:
		return fmt.Errorf("origin %s: %w", b, err)
	case !found && b.prefix != "":
		return fmt.Errorf("origin %s does not exist: no key has that prefix", b)
	}
	return nil
}

var errAccessDenied = fmt.Errorf("%w (AccessDenied)", statusError(http.StatusForbidden))

// explain keeps only the status and the code of an S3 error, since its message
// can quote the request.
func explain(err error) error {
	var reply minio.ErrorResponse
	var transport *url.Error
	switch {
	case errors.As(err, &transport):
		return transport.Err
	case !errors.As(err, &reply):
		return err
	case reply.Code == minio.NoSuchBucket:
		return errors.New("the bucket does not exist")
	case reply.Code == minio.AccessDenied:
		return errAccessDenied
	}
	return fmt.Errorf("%w (%s)", statusError(reply.StatusCode), reply.Code)
}

// checkKey refuses what S3 cannot hold, such as a name that is not UTF-8.
func (b *bucket) checkKey(path string) error {
	if s3utils.CheckValidObjectNamePrefix(b.prefix+path) != nil {
		return fs.ErrNotExist
	}
	return checkPath(path)
}

func (b *bucket) addHeaders(set func(name, value string)) {
	for name, values := range b.header {
		set(name, strings.Join(values, ", "))
	}
}

func (b *bucket) Stat(ctx context.Context, path string) (Info, error) {
	if err := b.checkKey(path); err != nil {
		return Info{}, err
	}
	if path == "" {
		return Info{IsDir: true}, nil
	}
	var options minio.StatObjectOptions
	b.addHeaders(options.Set)
	object, err := b.client.StatObject(ctx, b.name, b.prefix+path, options)
	if err == nil {
		return describeObject(&object), nil
	}
	if err = explain(err); !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errAccessDenied) {
		return Info{}, err
	}
	// The listing also tells a missing key from a missing bucket, which HEAD cannot.
	found, listErr := b.hasChildren(ctx, path)
	switch {
	case found:
		return Info{IsDir: true}, nil
	case errors.Is(listErr, errAccessDenied) && looksLikeDirectory(path):
		return Info{IsDir: true}, nil
	case listErr != nil && !errors.Is(listErr, errAccessDenied):
		return Info{}, listErr
	}
	return Info{}, err
}

// describeObject drops the milliseconds that a listing has and HEAD has not.
func describeObject(object *minio.ObjectInfo) Info {
	return Info{Size: object.Size, ModTime: object.LastModified.Truncate(time.Second), Version: tagVersion(object.ETag)}
}

func (b *bucket) listOptions(path string, pageSize int) minio.ListObjectsOptions {
	options := minio.ListObjectsOptions{Prefix: b.prefix + asPrefix(path), MaxKeys: pageSize, FetchOwner: new(false)}
	b.addHeaders(options.Set)
	return options
}

func (b *bucket) hasChildren(ctx context.Context, path string) (bool, error) {
	for object := range b.client.ListObjectsIter(ctx, b.name, b.listOptions(path, 1)) {
		return object.Err == nil, explain(object.Err)
	}
	return false, ctx.Err()
}

// List hides a prefix behind an object of the same name, as Stat does.
func (b *bucket) List(ctx context.Context, path string) ([]Entry, error) {
	if err := b.checkKey(path); err != nil {
		return nil, err
	}
	var entries []Entry
	seen := map[string]bool{}
	options := b.listOptions(path, 1000)
	for object := range b.client.ListObjectsIter(ctx, b.name, options) {
		if object.Err != nil {
			return nil, explain(object.Err)
		}
		name, isDir := strings.CutSuffix(strings.TrimPrefix(object.Key, options.Prefix), "/")
		if !validName(name) || seen[name] {
			continue
		}
		seen[name] = true
		entry := Entry{Name: name, Info: Info{IsDir: true}}
		if !isDir {
			entry.Info = describeObject(&object)
		}
		entries = append(entries, entry)
	}
	// The iterator ends without a word when the context does.
	return entries, ctx.Err()
}

func (b *bucket) Read(ctx context.Context, path string, file Info, want Range) (*Body, error) {
	if err := b.checkKey(path); err != nil {
		return nil, err
	}
	return readRange(file, want, func(ranges string) (answer, error) {
		var options minio.GetObjectOptions
		b.addHeaders(options.Set)
		if ranges != "" {
			options.Set("Range", ranges)
		}
		body, object, header, err := b.client.GetObject(ctx, b.name, b.prefix+path, options)
		return answer{header, object.Size, body}, explain(err)
	})
}
