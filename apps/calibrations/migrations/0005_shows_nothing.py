from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('calibrations', '0004_after_the_move'),
    ]

    operations = [
        migrations.AddField(
            model_name='check',
            name='shows_nothing',
            field=models.BooleanField(default=False),
        ),
    ]
