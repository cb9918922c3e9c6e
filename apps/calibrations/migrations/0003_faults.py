import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('calibrations', '0002_faults'),
        ('faults', '0001_faults'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name='logentry',
            name='fault',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='malfunctions', to='faults.fault'),
        ),
        migrations.AddField(
            model_name='logentry',
            name='rules',
            field=models.PositiveSmallIntegerField(default=2),
        ),
        migrations.AddField(
            model_name='nonconformity',
            name='fault',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='failures', to='faults.fault'),
        ),
        migrations.AddField(
            model_name='closure',
            name='closed_by',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='closure',
            name='malfunction',
            field=models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='closure', to='calibrations.logentry'),
        ),
        migrations.AddField(
            model_name='closure',
            name='nonconformity',
            field=models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='closure', to='calibrations.nonconformity'),
        ),
    ]
