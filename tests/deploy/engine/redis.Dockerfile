# Stands in for the public redis image, which also turns protected mode off.
FROM stand-in/services
RUN install -d -o redis -g redis /data \
    && printf '#!/bin/sh\nexec /usr/bin/redis-server "$@" --protected-mode no\n' > /usr/local/bin/redis-server \
    && chmod +x /usr/local/bin/redis-server
USER redis
WORKDIR /data
EXPOSE 6379
CMD ["redis-server"]
