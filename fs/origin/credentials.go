package origin

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

// findCredentials looks in the environment, then in the AWS files, then, if
// allowed, at the instance metadata. With none, requests go unsigned.
func findCredentials(instanceMetadata bool) (*credentials.Credentials, error) {
	environment := credentials.NewEnvAWS()
	if keys, _ := environment.GetWithContext(nil); keys.AccessKeyID != "" || keys.SecretAccessKey != "" {
		if keys.SignerType.IsAnonymous() {
			return nil, errors.New("origin: set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
		}
		return environment, nil
	}
	// The file's own error is not shown: it can quote a line with a key.
	file := credentials.NewFileAWSCredentials("", "")
	if keys, err := file.GetWithContext(nil); err == nil && keys.AccessKeyID != "" {
		return file, nil
	}
	if instanceMetadata {
		return credentials.New(&credentials.IAM{
			Endpoint: os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"),
			// No proxy may see the keys.
			Client: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 5 * time.Second},
		}), nil
	}
	if profile := os.Getenv("AWS_PROFILE"); profile != "" {
		return nil, fmt.Errorf("origin: the AWS profile %q is missing or has no usable credentials", profile)
	}
	return credentials.NewStatic("", "", "", credentials.SignatureAnonymous), nil
}
